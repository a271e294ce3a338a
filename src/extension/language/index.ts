// The editor's side of the language server: starts it, and shows what the protocol has no word for.
import * as vscode from 'vscode';
import { LanguageClient, TransportKind } from 'vscode-languageclient/node';
import { FILE_STATE, PLATFORMS, type FileState, type PlatformChoice } from '../../common/language-protocol';
import { activateDimming } from './dimming';
import { FileStates } from './file-states';
import { activatePlatformPicker, pickPlatform } from './platform-picker';

const METADATA = ['edk2-dsc', 'edk2-dec', 'edk2-inf', 'edk2-fdf'];

/** Source code that can name a PCD or a GUID. Some of it has no language of its own in VS Code. */
const SOURCE_CODE = '**/*.{c,h,cc,cpp,asl,aslc,asi,vfr,hfr,S,nasm,inc}';

export interface Language {
  /** Starts the server if it has not been needed yet. */
  ask<T>(method: string, parameters?: object): Promise<T>;
  /** The DSC that the status bar shows for the active editor, or else one that the user picks now. */
  platformToRun(): Promise<string | undefined>;
}

export function activateLanguage(context: vscode.ExtensionContext): Language {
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

  const ask = async <T>(method: string, parameters = {}): Promise<T> => {
    await start();
    return client.sendRequest<T>(method, parameters);
  };
  const platforms = (): Promise<PlatformChoice[]> => ask(PLATFORMS);
  // A client that has failed to start, or has given up on its server, refuses to be stopped.
  const restart = (): Promise<void> => (started = client.isRunning() ? client.restart() : client.start());

  activateDimming(context, states);
  activatePlatformPicker(context, states, platforms);
  context.subscriptions.push(
    states,
    vscode.workspace.onDidOpenTextDocument(startFor),
    vscode.commands.registerCommand('bringup.restartLanguageServer', restart),
    { dispose: () => client.isRunning() && client.stop() },
  );
  return {
    ask,
    platformToRun: async () =>
      states.of(vscode.window.activeTextEditor)?.platform?.path ??
      (vscode.workspace.getConfiguration('bringup').get<string>('platform') ||
        pickPlatform(platforms, 'The platform to run')),
  };
}
