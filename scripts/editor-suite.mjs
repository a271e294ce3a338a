// Bundles the suite that runs inside VS Code's extension host, which cannot load TypeScript.
import { buildSync } from 'esbuild';
import path from 'node:path';
import { root } from './prerequisites.mjs';

export function bundleSuite() {
  const outfile = path.join(root, '.cache/editor-suite.js');
  const entryPoints = [path.join(root, 'test/editor/suite.ts')];
  buildSync({ entryPoints, outfile, bundle: true, platform: 'node', external: ['vscode'] });
  return outfile;
}
