// The extension's entry point.
import type * as vscode from 'vscode';
import { activateBuildTask } from './build-task';
import { activateConsole } from './console';
import { activateDebugCommands } from './debug-commands';
import { activateFindings } from './findings';
import { activateLanguage } from './language';
import { activateLaunching } from './launching';
import { activateLivePictures } from './pictures/live';
import { activatePreview } from './pictures/preview';
import { activateProgress } from './progress';
import { activateTopFrame } from './top-frame';
import { activateTreeViews } from './tree-views';
import { activateViewPicker } from './view-picker';
import { activateExamples } from './welcome/examples';

export function activate(context: vscode.ExtensionContext): void {
  const language = activateLanguage(context);
  activateLaunching(context, language);
  activateViewPicker(context, activateTreeViews(context));
  activateDebugCommands(context);
  activateTopFrame(context);
  activateConsole(context);
  activateFindings(context);
  activateProgress(context);
  activateLivePictures(context);
  activateBuildTask(context);
  activatePreview(context, language);
  activateExamples(context);
}
