// The editor's side of the language server: starts it, and shows what the protocol has no word for.
import * as vscode from 'vscode';
import { LanguageClient, TransportKind } from 'vscode-languageclient/node';
import { FILE_STATE, PLATFORMS, type FileState, type PlatformChoice } from '../../common/language-protocol';
import { activateDimming } from './dimming';
import { FileStates } from './file-states';
import { activatePlatformPicker } from './platform-picker';

const METADATA = ['edk2-dsc', 'edk2-dec', 'edk2-inf', 'edk2-fdf'];

/** Source code that can name a PCD or a GUID. Some of it has no language of its own in VS Code. */
const SOURCE_CODE = '**/*.{c,h,cc,cpp,asl,aslc,asi,vfr,hfr,S,nasm,inc}';

/** Starts the server if it has not been needed yet. */
export type AskServer = <T>(method: string, parameters: object) => Promise<T>;

export function activateLanguage(context: vscode.ExtensionContext): AskServer {
  const client = new LanguageClient(
    'bringup',
    'Bringup',
    { module: context.asAbsolutePath('dist/bringup.js'), args: ['lsp'], transport: TransportKind.stdio },
    {
      documentSelector: [
        ...METADATA.map((language) => ({ scheme: 'file', language })),
        { scheme: 'file', pattern: SOURCE_CODE },
      ],
      initializationOptions: () => vscode.workspace.getConfiguration().get('bringup'),
    },
  );
  const states = new FileStates();
  client.onNotification(FILE_STATE, (state: FileState) => states.set(state));

  // The extension also activates to debug, and most C has nothing to do with EDK II.
  let started: Promise<void> | undefined;
  const start = (): Promise<void> => (started ??= client.start());
  const startFor = ({ languageId }: vscode.TextDocument): void => void (METADATA.includes(languageId) && start());
  vscode.workspace.textDocuments.forEach(startFor);
  void vscode.workspace.findFiles('**/*.dec', undefined, 1).then((found) => (found.length > 0 ? start() : undefined));

  activateDimming(context, states);
  activatePlatformPicker(context, states, async () => {
    await start();
    return client.sendRequest<PlatformChoice[]>(PLATFORMS);
  });
  context.subscriptions.push(
    states,
    vscode.workspace.onDidOpenTextDocument(startFor),
    vscode.commands.registerCommand('bringup.restartLanguageServer', () => (started ? client.restart() : start())),
    { dispose: () => client.isRunning() && client.stop() },
  );
  return (method, parameters) => start().then(() => client.sendRequest(method, parameters));
}
