// The extension's entry point.
import type * as vscode from 'vscode';

export function activate(_context: vscode.ExtensionContext): void {}
