// What `--board` and `--pcd` mean in a launch that has no platform.
import { BOARDS } from '../../boards';
import type { Board } from '../../boards/board';
import { readBoardFile } from '../../boards/file/read';
import { boardNamed, isBoardFile } from '../../boards/platform/choose';
import { InputError } from '../../common/errors';
import { didYouMean } from '../../common/suggest';
import { decodeSource } from '../../edk2/syntax/source';
import { pcdValue as parsePcdValue } from '../../edk2/values/pcd-value';
import { ValueProblem } from '../../edk2/values/problem';
import { pcd, type Pcd, type PcdSetting } from '../../uefi/pcd';
import { refuse } from './diagnostics';
import type { Inputs } from './inputs';

function splitSetting(text: string): [name: string, value: string] {
  const [, name, value] = /^\s*([\w.]+)\s*=(.*)$/s.exec(text) ?? [];
  if (!name) throw new InputError(`--pcd ${text}: expected [Space.]Name=VALUE`);
  return [name, value];
}

function isNamed({ name: own, aliases }: Pcd, name: string): boolean {
  return [own, ...aliases].some((full) => full === name || full.endsWith(`.${name}`));
}

/** `--pcd [Space.]Name=VALUE` where there is no platform, so that only the model's PCDs exist. */
export function parseSetting(text: string, known: readonly Pcd[]): PcdSetting {
  const [name, value] = splitSetting(text);
  const declared = known.find((each) => isNamed(each, name));
  if (!declared) {
    const names = known.map((each) => (name.includes('.') ? each.name : each.name.split('.')[1]));
    throw new InputError(`--pcd ${name}: nothing on this board reads that PCD.${didYouMean(name, names)}`);
  }
  try {
    return [declared, parsePcdValue(value.trim().replace(/^H"(.*)"$/s, '$1'), declared.type, {})];
  } catch (error) {
    throw error instanceof ValueProblem ? new InputError(`--pcd ${name}: ${error.message}`) : error;
  }
}

/** With the PCDs that a board file names. */
export function boardOf(name: string, pcds: readonly string[], inputs: Inputs): [Board, Pcd[]] {
  if (!isBoardFile(name)) return [boardNamed(name), []];
  const named: Pcd[] = [];
  const { board, mistakes } = readBoardFile(decodeSource(inputs.resolve(name), inputs.read(name)), {
    base: (extended) => boardNamed(extended ?? BOARDS[0].name),
    pcd(wanted) {
      const declared = pcd(wanted, 'UINT64', 0);
      named.push(declared);
      const setting = pcds.findLast((text) => isNamed(declared, splitSetting(text)[0]));
      return setting === undefined ? undefined : parseSetting(setting, [declared])[1];
    },
  });
  refuse(inputs, mistakes);
  return [board!, named];
}
