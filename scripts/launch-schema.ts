// The schema of launch configurations, from the tables of keys. `npx tsx scripts/launch-schema.ts` puts it in package.json.
import fs from 'node:fs';
import path from 'node:path';
import { DEBUG_KEYS } from '../src/debugger/control/debug-launch';
import { LAUNCH_KEYS } from '../src/debugger/launch';

const TYPES = {
  string: { type: 'string' },
  path: { type: 'string' },
  strings: { type: 'array', items: { type: 'string' } },
  boolean: { type: 'boolean' },
};

export function launchProperties() {
  const keys = Object.entries(LAUNCH_KEYS).map(([key, { type, description }]) => [
    key,
    { ...TYPES[type], description },
  ]);
  return Object.fromEntries(
    [...keys, ...Object.entries(DEBUG_KEYS)].map(([key, { description, ...type }]) => [
      key,
      { ...type, markdownDescription: description },
    ]),
  );
}

if (require.main === module) {
  const file = path.join(__dirname, '../package.json');
  const manifest = JSON.parse(fs.readFileSync(file, 'utf8'));
  manifest.contributes.debuggers[0].configurationAttributes.launch.properties = launchProperties();
  fs.writeFileSync(file, `${JSON.stringify(manifest, null, 2)}\n`);
}
