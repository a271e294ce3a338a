// Loads one of the bundles in dist/ with the bytecode that earlier runs kept, which spares V8 its parsing.
import { isAscii } from 'node:buffer';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import vm from 'node:vm';
import { BytecodeCache, checksum } from './bytecode-cache';

const WRAPPER_START = '(function (exports, require, module, __filename, __dirname) {';
const WRAPPER_END = '\n})';
/** In microseconds of processor time. In a longer run, V8 may have dropped the bytecode of its start. */
const LONGEST_LESSON = 10e6;

function readWrapped(file: string): { source: string; stats: fs.Stats } {
  const descriptor = fs.openSync(file, 'r');
  const stats = fs.fstatSync(descriptor);
  const bytes = Buffer.allocUnsafe(WRAPPER_START.length + stats.size + WRAPPER_END.length);
  const end = bytes.write(WRAPPER_START) + fs.readSync(descriptor, bytes, WRAPPER_START.length, stats.size, 0);
  fs.closeSync(descriptor);
  const whole = bytes.subarray(0, end + bytes.write(WRAPPER_END, end));
  return { source: whole.toString(isAscii(whole) ? 'latin1' : 'utf8'), stats };
}

function compileAll(source: string, filename: string): vm.Script {
  const v8 = createRequire(filename)('node:v8') as typeof import('node:v8');
  v8.setFlagsFromString('--no-lazy');
  try {
    // The offset keeps V8 from handing back the script that it has already compiled, with its functions still lazy.
    return new vm.Script(source, { filename, columnOffset: 1 });
  } finally {
    v8.setFlagsFromString('--lazy');
  }
}

/**
 * Loading bytecode takes time too, and a command needs less than half of its bundle. So one that gives the `kind` of its
 * run adds, as it exits, the functions that the first run of each kind used. Without `kind`, as for a server or a
 * worker, which may never exit, every function is compiled and kept at once.
 */
function compile(filename: string, kind: string | undefined): vm.Script {
  const { source, stats } = readWrapped(filename);
  const cache = new BytecodeCache(filename, stats);
  const kept = cache.read();
  let script = kept && new vm.Script(source, { filename, cachedData: kept.data });
  const kinds = script?.cachedDataRejected === false ? kept!.kinds : undefined;
  if (kind === undefined && !kinds) {
    cache.write(() => ({ data: (script = compileAll(source, filename)).createCachedData(), kinds: [] }));
  }
  script ??= new vm.Script(source, { filename });
  if (kind !== undefined) {
    process.setMaxListeners(process.getMaxListeners() + 1);
    process.on('exit', (status) => {
      const lesson = checksum(Buffer.from(`${kind} ${status}`));
      if (kinds?.includes(lesson) || process.cpuUsage().user > LONGEST_LESSON) return;
      cache.write(() => ({ data: script!.createCachedData(), kinds: [...(kinds ?? []), lesson] }));
    });
  }
  return script;
}

/** The parts of the bundle are loaded in the same way, each once, when it asks for them. */
export function loadBundle(entry: string, kind?: string): unknown {
  const [folder, requireOther] = [path.dirname(entry), createRequire(entry)];
  const loaded = new Map<string, { exports: unknown }>();
  function load(name: string): unknown {
    if (!name.startsWith('./')) return requireOther(name);
    let module = loaded.get(name);
    if (!module) {
      loaded.set(name, (module = { exports: {} }));
      const filename = path.join(folder, name);
      compile(filename, kind).runInThisContext()(module.exports, load, module, filename, folder);
    }
    return module.exports;
  }
  return load(`./${path.basename(entry)}`);
}
