// Bundles src/ into dist/. Each subcommand is a bundle of its own, so that it parses only the code that it runs.
import { build } from 'esbuild';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { lightBuiltins } from './bundling/builtins.mjs';
import { parts, toCommonJs } from './bundling/parts.mjs';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = path.join(root, 'dist');
const entries = {
  bringup: 'src/cli/main.ts',
  run: 'src/cli/run.ts',
  stress: 'src/cli/stress.ts',
  lint: 'src/cli/lint.ts',
  resolve: 'src/cli/resolve.ts',
  dap: 'src/dap/main.ts',
  lsp: 'src/lsp/main.ts',
  worker: 'src/debugger/worker-main.ts',
  debugger: 'src/debugger/worker.ts',
  extension: 'src/extension/main.ts',
};

/** esbuild leaves regular expressions as they are, and one other character makes V8 hold the source at twice the size. */
function toAscii(text) {
  return text.replace(/(?<!\\)[\u0080-\uffff]/g, (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

async function bundle(name, source) {
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: { [name]: source },
    outdir: dist,
    chunkNames: `${name}-[name]-[hash]`,
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    mainFields: ['module', 'main'],
    external: ['vscode'],
    // Names stay, for stack traces and profiles.
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 200,
    plugins: [lightBuiltins, parts(path.join(root, source))],
    write: false,
    logLevel: 'warning',
  });
  return outputFiles;
}

function write(file, contents) {
  // A bundle that has not changed keeps its time stamp, and so its cached bytecode.
  if (fs.existsSync(file) && fs.readFileSync(file).equals(contents)) return;
  // Renaming keeps a running test or adapter from reading half a bundle.
  fs.writeFileSync(`${file}.${process.pid}`, contents, { mode: 0o755 });
  fs.renameSync(`${file}.${process.pid}`, file);
}

fs.mkdirSync(dist, { recursive: true });
const outputs = [];
for (const [name, source] of Object.entries(entries)) {
  // esbuild has printed any errors.
  outputs.push(...(await bundle(name, source).catch(() => process.exit(1))));
}
for (const { path: file, text } of outputs) write(file, Buffer.from(toAscii(toCommonJs(text))));
for (const name of fs.readdirSync(dist)) {
  if (name.endsWith('.js') && !outputs.some((each) => path.basename(each.path) === name))
    fs.rmSync(path.join(dist, name));
}
