// The run-time checkers. docs/findings.md lists what each reports.
import type { Core } from '../core/core';
import type { Problem } from '../machine/events';
import { checkBindings } from './bindings';
import { Context, type Related } from './checker';
import { checkDma, explainMastering } from './dma';
import type { DmaMappings } from './dma-mappings';
import { checkExitBootServices } from './exit-boot-services';
import { checkFrees } from './frees';
import { checkHandles } from './handles';
import { Holdings } from './holdings';
import { KeptThings } from './kept';
import { Ledger } from './ledger';
import { checkSequences } from './sequences';
import { checkShadow } from './shadow';
import { checkTpl } from './tpl';
import { checkUnloading } from './unloading';

export interface Checks {
  /** Makes the checks that wait for the end of a run. */
  finish(): void;
  /** The earlier stacks that bear on what a device has reported. */
  readonly explain: (problem: Problem) => Related[];
}

/** Starts every checker. */
export function startChecks(core: Core, mappings: DmaMappings): Checks {
  const context = new Context(core);
  const ledger = new Ledger(context);
  const holdings = new Holdings(context, ledger);
  const reportShortFrees = checkFrees(context, ledger);
  const kept = new KeptThings(context);
  checkTpl(context);
  checkShadow(context, ledger);
  checkHandles(context);
  checkBindings(context, ledger, holdings, kept);
  checkDma(context, ledger, mappings);
  checkSequences(context);
  checkExitBootServices(context);
  core.machine.events.on('unload', (image) => {
    reportShortFrees(image);
    kept.settle(image);
    checkUnloading(context, ledger, holdings, image);
  });
  return {
    finish() {
      reportShortFrees();
      if (!core.exited) kept.settle();
    },
    explain: explainMastering(context),
  };
}
