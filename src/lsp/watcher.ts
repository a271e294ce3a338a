// Asks the editor to report changes on disk: in its own folders, and in package roots that lie outside them.
import { DidChangeWatchedFilesNotification, type Connection, type GlobPattern } from 'vscode-languageserver';
import { isInside } from '../edk2/files/paths';
import { uriOf } from './convert';
import type { Editor } from './editor';
import type { Project } from './project';

export class Watcher {
  private readonly watched: string[] = [];
  private started = false;

  constructor(
    private readonly connection: Connection,
    private readonly project: Project,
    private readonly editor: Editor,
  ) {}

  private watch(globPattern: GlobPattern): void {
    const registration = this.connection.client.register(DidChangeWatchedFilesNotification.type, {
      watchers: [{ globPattern }],
    });
    registration.catch(() => this.connection.console.warn('The editor will not report changes on disk.'));
  }

  /** Call whenever the roots may have changed. */
  update(): void {
    if (!this.editor.watchesFiles) return;
    if (!this.started) this.watch('**/*');
    this.started = true;
    if (!this.editor.capabilities.workspace?.didChangeWatchedFiles?.relativePatternSupport) return;
    for (const { roots, files } of this.project.allWorkspaces) {
      const own = this.project.workspaceFolders;
      // A root above the editor's folder may be the user's whole home, so only what holds packages is watched.
      for (const root of roots.known.filter((each) => !own.some((folder) => isInside(each, folder)))) {
        const covered = [...own, ...this.watched].some((folder) => folder === root || isInside(folder, root));
        if (covered || (root === roots.workspace && !files.list(root).has('MdePkg'))) continue;
        this.watched.push(root);
        this.watch({ baseUri: uriOf(root), pattern: '**/*' });
      }
    }
  }
}
