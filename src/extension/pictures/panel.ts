// One picture in an editor tab. The page is given data, and builds its elements from that with no markup in between.
import { randomUUID } from 'node:crypto';
import * as vscode from 'vscode';
import { messageOf } from '../../common/errors';
import type { Links } from '../../common/pictures';
import { lockSideColumn, sideColumn } from './side-column';

export const PANEL_TYPE = 'bringup.picture';

const ACTIONS: Record<keyof Links, string> = {
  breakpoint: 'bringup.breakOnNode',
  memory: 'bringup.viewNodeMemory',
  event: 'bringup.goToNodeEvent',
  source: 'bringup.goToNodeSource',
};

type PageMessage = { options: object } | { action: keyof Links; links: Links };

/** The picture, or else words that say why there is none. `options` are those of the page's controls. */
export type Draw = (options: object) => Promise<object | string>;

function page(webview: vscode.Webview, folder: vscode.Uri, name: string): string {
  const nonce = randomUUID();
  const url = (file: string): string => webview.asWebviewUri(vscode.Uri.joinPath(folder, file)).toString();
  const policy = `default-src 'none'; base-uri 'none'; form-action 'none'; style-src ${webview.cspSource}; script-src 'nonce-${nonce}'`;
  return `<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<link rel="stylesheet" href="${url('page.css')}">
<link rel="stylesheet" href="${url(`${name}.css`)}">
</head>
<body><script type="module" nonce="${nonce}" src="${url(`${name}.js`)}"></script></body>
</html>`;
}

export class PicturePanel {
  readonly panel: vscode.WebviewPanel;
  /** Absent until the page has loaded. */
  private options: object | undefined;
  private refreshes = 0;
  private isDisposed = false;

  /** `name` is that of the page's script and style sheet. */
  constructor(
    { extensionUri }: vscode.ExtensionContext,
    name: string,
    title: string,
    private readonly draw: Draw,
  ) {
    const folder = vscode.Uri.joinPath(extensionUri, 'media/pictures');
    this.panel = vscode.window.createWebviewPanel(PANEL_TYPE, title, sideColumn(), {
      enableScripts: true,
      enableFindWidget: true,
      localResourceRoots: [folder],
    });
    const { webview } = this.panel;
    webview.html = page(webview, folder, name);
    webview.onDidReceiveMessage((message: PageMessage) => this.receive(message));
    this.panel.onDidDispose(() => (this.isDisposed = true));
  }

  /** A hidden page is unloaded, and asks for its picture when it is shown again. */
  async refresh(): Promise<void> {
    if (!this.options || this.isDisposed || !this.panel.visible) return;
    const refresh = ++this.refreshes;
    const drawn = await this.draw(this.options).catch(messageOf);
    if (refresh !== this.refreshes || this.isDisposed) return;
    void this.panel.webview.postMessage(typeof drawn === 'string' ? { notice: drawn } : { picture: drawn });
  }

  private receive(message: PageMessage): void {
    if ('options' in message) {
      if (!this.options && this.panel.active) lockSideColumn();
      this.options = message.options;
      void this.refresh();
    } else if (Object.hasOwn(ACTIONS, message.action)) {
      void this.act(message.action, message.links);
    }
  }

  private async act(action: keyof Links, node: Links): Promise<void> {
    // What opens a document should not open it over the picture.
    if (action === 'memory' || action === 'source')
      await vscode.commands.executeCommand('workbench.action.focusFirstEditorGroup');
    await vscode.commands.executeCommand(ACTIONS[action], { node });
  }
}
