// `npm run package`: builds the .vsix, as bringup.vsix or at the path given.
import fs from 'node:fs';
import path from 'node:path';
import { build, root } from './prerequisites.mjs';

build();
const { createVSIX } = await import('@vscode/vsce');
const packagePath = path.resolve(process.argv[2] ?? path.join(root, 'bringup.vsix'));
fs.mkdirSync(path.dirname(packagePath), { recursive: true });
await createVSIX({
  cwd: root,
  packagePath,
  dependencies: false, // They are in the bundles.
  allowMissingRepository: true,
  rewriteRelativeLinks: false,
  skipLicense: true,
});
