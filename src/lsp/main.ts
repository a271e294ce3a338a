// `bringup lsp`: the language server, on stdio.
import { boardModel } from '../boards/platform/model';
import { InputError } from '../common/errors';
import { connect } from './lifecycle';
import { serve } from './server';

const HELP = `Usage: bringup lsp

Serves the Language Server Protocol on stdio, for DSC, DEC, INF and FDF files and for the PCDs and GUIDs in C.
WORKSPACE and PACKAGES_PATH are honoured, and inferred when they are not set.`;

export function main(args: string[]): number | undefined {
  if (args.includes('--help') || args.includes('-h')) {
    console.log(HELP);
    return 0;
  }
  // Editors add these two by themselves.
  const unknown = args.find((arg) => !/^(--stdio|--clientProcessId(=\d+)?|\d+)$/.test(arg));
  if (unknown) throw new InputError(`unknown option ${unknown}. See "bringup lsp --help".`);
  serve(connect(process.stdin, process.stdout), boardModel());
  return undefined;
}
