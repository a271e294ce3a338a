// Small platforms, written to a temporary folder. Each declares only the PCDs that it sets.
import fs from 'node:fs';
import path from 'node:path';
import { boardModel } from '../../src/boards/platform/model';
import { KNOWN_PCDS } from '../../src/boards/rules/declarations';
import { openPlatform } from '../../src/edk2';
import { diagnosePlatform } from '../../src/edk2/lint';
import { prepare, temporaryFolder } from '../support/session';

const root = temporaryFolder();
const guid = (n) => `00000000-0000-0000-0000-${String(n).padStart(12, '0')}`;
export const cGuid = (n) => `{ 0x${n}, 0x0, 0x0, { 0x0, 0x0, 0x0, 0x0, 0x0, 0x0, 0x0, 0x0 } }`;

export function known(short) {
  return [...KNOWN_PCDS.values()].find(({ name }) => name.endsWith(`.${short}`));
}

/**
 * `pcds` maps the short names of the model's PCDs to values. A driver is a BASE_NAME, or `{ name, type, inf, own }` with
 * more text for its INF and for its braces in the DSC. `dec`, `dsc` and `defines` are more text for those.
 */
export function platform({ pcds = {}, drivers = [], dec = '', dsc = '', defines = '', arch = 'AARCH64', files = {} }) {
  const folder = fs.mkdtempSync(path.join(root, 'platform-'));
  const declared = Object.keys(pcds).map(known);
  const spaces = [...new Set(declared.map(({ name }) => name.split('.')[0]))];
  const modules = drivers.map((each) => (typeof each === 'string' ? { name: each } : each));
  const inf = (name, index, type, text) =>
    `[Defines]\nINF_VERSION = 1.27\nBASE_NAME = ${name}\nFILE_GUID = ${guid(index)}\nMODULE_TYPE = ${type}\n${text}\n[Packages]\nP.dec\n`;
  const texts = {
    'P.dec': `[Defines]\nDEC_SPECIFICATION = 1.27\nPACKAGE_NAME = P\nPACKAGE_GUID = ${guid(999)}\nPACKAGE_VERSION = 1.0
[Guids]\ngOwn = ${cGuid(77)}\n${spaces.map((space, index) => `${space} = ${cGuid(index + 1)}`).join('\n')}
[PcdsFixedAtBuild]\n${declared.map(({ name, type }, index) => `${name}|${type === 'VOID*' ? '{0}' : 0}|${type}|${index + 1}`).join('\n')}
${dec}`,
    'P.dsc': `[Defines]\nPLATFORM_NAME = P\nPLATFORM_GUID = ${guid(998)}\nPLATFORM_VERSION = 1\nDSC_SPECIFICATION = 1.28
OUTPUT_DIRECTORY = Build\nSUPPORTED_ARCHITECTURES = ${arch}\nBUILD_TARGETS = DEBUG\n${defines}
[PcdsFixedAtBuild]\n${declared.map(({ name }) => `${name}|${pcds[name.split('.')[1]]}`).join('\n')}
[Components]\n${modules.map(({ name, own }) => `${name}.inf${own ? ` {\n${own}\n}` : ''}`).join('\n')}\n${dsc}`,
    ...Object.fromEntries(
      modules.map(({ name, type = 'DXE_DRIVER', inf: text = '[Depex]\nTRUE' }, index) => [
        `${name}.inf`,
        inf(name, index + 1, type, text),
      ]),
    ),
    ...Object.fromEntries(
      ['CoherentDmaLib', 'NonCoherentDmaLib'].map((name, index) => [
        `${name}.inf`,
        inf(name, 900 + index, 'BASE', 'LIBRARY_CLASS = DmaLib'),
      ]),
    ),
    ...files,
  };
  for (const [name, text] of Object.entries(texts)) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), text);
  }
  return folder;
}

export function open(folder, name = 'P.dsc') {
  return openPlatform({ platform: name }, folder, { WORKSPACE: folder });
}

/** The model's and the board file's diagnostics, each with the text that it underlines. */
export function lint(folder, board?) {
  return diagnosePlatform(open(folder), boardModel(board))
    .filter(({ code }) => /^(model|board)\//.test(code))
    .map((each) => ({ ...each, text: each.at.file.text.slice(each.at.start, each.at.end) }));
}

export function run(folder, config = {}, listen = (_events) => {}) {
  const prepared = prepare({ cwd: folder, workspace: folder, platform: 'P.dsc', ...config });
  listen(prepared.session.machine.events);
  const result = prepared.run();
  return { ...result, drivers: Object.fromEntries(result.session.drivers().map((each) => [each.name, each])) };
}
