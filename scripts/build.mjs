// Bundles src/ into dist/. Each subcommand is a bundle of its own, so that it parses only the code that it runs.
import { build } from 'esbuild';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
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

/** Loading these takes milliseconds, and most runs never call them. */
const DEFERRED = ['node:crypto', 'node:zlib'];

/**
 * Gives each of Node's modules one stand-in for the whole bundle. Otherwise esbuild copies all of a module's properties
 * once for every file that imports it.
 */
const lightBuiltins = {
  name: 'light-builtins',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^node:/ }, ({ path: name, kind }) =>
      kind === 'import-statement' ? { path: name, namespace: 'builtin', sideEffects: false } : undefined,
    );
    onLoad({ filter: /./, namespace: 'builtin' }, async ({ path: name }) => {
      const members = Object.entries(await import(name)).map(([key, value]) => {
        if (key === 'default') return 'export default /* @__PURE__ */ load();';
        const defers = DEFERRED.includes(name) && typeof value === 'function' && /^[a-z]/.test(key);
        return `export const ${key} = ${defers ? `(...args) => load().${key}(...args)` : `/* @__PURE__ */ get('${key}')`};`;
      });
      return {
        contents: [`const load = () => require('${name}'), get = (key) => load()[key];`, ...members].join('\n'),
      };
    });
  },
};

/** esbuild leaves regular expressions as they are, and one other character makes V8 hold the source at twice the size. */
function toAscii(text) {
  return text.replace(/(?<!\\)[\u0080-\uffff]/g, (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

let failed = false;
fs.mkdirSync(path.join(root, 'dist'), { recursive: true });
for (const [name, source] of Object.entries(entries)) {
  const outfile = path.join(root, 'dist', `${name}.js`);
  try {
    const { outputFiles } = await build({
      absWorkingDir: root,
      entryPoints: [source],
      outfile,
      bundle: true,
      platform: 'node',
      target: 'node20',
      mainFields: ['module', 'main'],
      external: ['vscode'],
      // Names stay, for stack traces and profiles.
      minifyWhitespace: true,
      minifySyntax: true,
      lineLimit: 200,
      plugins: [lightBuiltins],
      write: false,
      logLevel: 'warning',
    });
    const contents = Buffer.from(toAscii(outputFiles[0].text));
    // A bundle that has not changed keeps its time stamp, and so its cached bytecode.
    if (fs.existsSync(outfile) && fs.readFileSync(outfile).equals(contents)) continue;
    // Renaming keeps a running test or adapter from reading half a bundle.
    fs.writeFileSync(`${outfile}.${process.pid}`, contents, { mode: 0o755 });
    fs.renameSync(`${outfile}.${process.pid}`, outfile);
  } catch {
    failed = true; // esbuild has printed the errors.
  }
}
process.exitCode = failed ? 1 : 0;
