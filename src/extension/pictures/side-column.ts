// The editor group at the right, for pictures and the walkthrough. At each stop VS Code opens a source in the active
// group, which would cover them, unless that group is locked.
import * as vscode from 'vscode';

function isForPictures({ tabs, viewColumn }: vscode.TabGroup): boolean {
  return viewColumn !== vscode.ViewColumn.One && !tabs.some(({ input }) => input instanceof vscode.TabInputText);
}

export function sideColumn(): vscode.ViewColumn {
  const { all } = vscode.window.tabGroups;
  return all.find(isForPictures)?.viewColumn ?? all.length + 1;
}

/** A group that has texts of the user's in it is left as it is. */
export function lockSideColumn(): void {
  if (isForPictures(vscode.window.tabGroups.activeTabGroup))
    void vscode.commands.executeCommand('workbench.action.lockEditorGroup');
}
