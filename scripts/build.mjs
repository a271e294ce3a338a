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
  worker: 'src/debugger/worker.ts',
  extension: 'src/extension/main.ts',
};

let failed = false;
fs.mkdirSync(path.join(root, 'dist'), { recursive: true });
for (const [name, source] of Object.entries(entries)) {
  if (!fs.existsSync(path.join(root, source))) continue;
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
      write: false,
      logLevel: 'warning',
    });
    // Renaming keeps a running test or adapter from reading half a bundle.
    fs.writeFileSync(`${outfile}.${process.pid}`, outputFiles[0].contents, { mode: 0o755 });
    fs.renameSync(`${outfile}.${process.pid}`, outfile);
  } catch {
    failed = true; // esbuild has printed the errors.
  }
}
process.exitCode = failed ? 1 : 0;
