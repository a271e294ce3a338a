// The extension's entry point.
import type * as vscode from 'vscode';
import { activateLanguage } from './language';

export function activate(context: vscode.ExtensionContext): void {
  activateLanguage(context);
}
