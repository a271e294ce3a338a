// The extension's entry point.
import type * as vscode from 'vscode';
import { activateConsole } from './console';
import { activateDebugCommands } from './debug-commands';
import { activateFindings } from './findings';
import { activateLanguage } from './language';
import { activateLaunching } from './launching';
import { activateTreeViews } from './tree-views';

export function activate(context: vscode.ExtensionContext): void {
  activateLaunching(context);
  activateTreeViews(context);
  activateDebugCommands(context);
  activateConsole(context);
  activateFindings(context);
  activateLanguage(context);
}
