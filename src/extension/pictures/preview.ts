// The address map beside a DSC. The language server draws it from the text in the editor, saved or not.
import path from 'node:path';
import * as vscode from 'vscode';
import { ADDRESS_MAP } from '../../common/language-protocol';
import type { AddressMap } from '../../common/pictures';
import type { Language } from '../language';
import { PicturePanel } from './panel';

const TYPING_PAUSE = 200;
const NO_MAP =
  'There is no address map: this is no platform that builds for AARCH64, or another architecture is selected.';

export function activatePreview(context: vscode.ExtensionContext, { ask }: Language): void {
  const open = new Map<string, PicturePanel>();

  const preview = (given?: vscode.Uri): void => {
    const file = given ?? vscode.window.activeTextEditor?.document.uri;
    if (!file) return;
    const uri = file.toString();
    if (open.has(uri)) return open.get(uri)!.panel.reveal();
    const draw = async (): Promise<AddressMap | string> =>
      (await ask<AddressMap | null>(ADDRESS_MAP, { textDocument: { uri } })) ?? NO_MAP;
    const added = new PicturePanel(context, 'address-map', `Map of ${path.basename(file.fsPath)}`, draw);
    open.set(uri, added);
    added.panel.onDidDispose(() => open.delete(uri));
  };

  let timer: NodeJS.Timeout | undefined;
  const refresh = (): void => {
    clearTimeout(timer);
    if (open.size > 0) timer = setTimeout(() => open.forEach((each) => void each.refresh()), TYPING_PAUSE);
  };

  context.subscriptions.push(
    vscode.commands.registerCommand('bringup.previewAddressMap', preview),
    vscode.workspace.onDidChangeTextDocument(({ document }) => document.uri.scheme === 'file' && refresh()),
    vscode.workspace.onDidChangeConfiguration(refresh),
    // This covers files that change on disk, which only the server watches.
    vscode.languages.onDidChangeDiagnostics(refresh),
    { dispose: () => clearTimeout(timer) },
  );
}
