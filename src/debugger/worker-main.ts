// What the adapter starts as its worker: worker.ts, through the bytecode cache.
import path from 'node:path';
import { loadBundle } from '../common/load-bundle';

loadBundle(path.join(__dirname, 'debugger.js'));
