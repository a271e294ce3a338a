// The pictures of the machine that is being debugged. They are drawn again whenever it stops or is edited.
import * as vscode from 'vscode';
import { activeSession, listenToSessions } from '../sessions';
import { PANEL_TYPE, PicturePanel } from './panel';

export const PICTURES = [
  {
    command: 'bringup.showAddressMap',
    picture: 'addressMap',
    page: 'address-map',
    title: 'Address Map',
    summary: 'DRAM, apertures, BARs and DMA windows',
  },
  {
    command: 'bringup.showRings',
    picture: 'rings',
    page: 'rings',
    title: 'Rings',
    summary: 'Each ring with its indices and chains',
  },
  {
    command: 'bringup.showSequence',
    picture: 'sequence',
    page: 'sequence',
    title: 'Sequence',
    summary: 'Calls between drivers, down to the wires',
  },
];

async function draw(picture: string, options: object): Promise<object | string> {
  const session = activeSession();
  if (!session) return 'No board is running. Press F5, and this is drawn at each stop.';
  const body = (await session.customRequest('bringup/picture', { ...options, picture })) as { picture: object };
  return body.picture;
}

export function activateLivePictures(context: vscode.ExtensionContext): void {
  const open = new Map<string, PicturePanel>();
  const refresh = (): void => open.forEach((each) => void each.refresh());

  const show = ({ picture, page, title }: (typeof PICTURES)[number]): void => {
    if (open.has(picture)) return open.get(picture)!.panel.reveal();
    const added = new PicturePanel(context, page, title, (options) => draw(picture, options));
    open.set(picture, added);
    added.panel.onDidDispose(() => open.delete(picture));
  };

  context.subscriptions.push(
    ...PICTURES.map((each) => vscode.commands.registerCommand(each.command, () => show(each))),
    listenToSessions(() => ({ changed: refresh })),
    // A picture does not outlive its window. If VS Code dropped it by itself, its empty group would stay.
    vscode.window.registerWebviewPanelSerializer(PANEL_TYPE, {
      deserializeWebviewPanel: async (panel) => void panel.dispose(),
    }),
    vscode.debug.onDidChangeActiveDebugSession(refresh),
  );
}
