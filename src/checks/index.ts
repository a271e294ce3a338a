// The run-time checkers. docs/findings.md lists what each reports.
import type { Core } from '../core/core';
import { checkBindings } from './bindings';
import { Context } from './checker';
import { checkDma } from './dma';
import type { DmaMappings } from './dma-mappings';
import { checkExitBootServices } from './exit-boot-services';
import { checkFrees } from './frees';
import { checkHandles } from './handles';
import { Holdings } from './holdings';
import { Ledger } from './ledger';
import { checkSequences } from './sequences';
import { checkShadow } from './shadow';
import { checkTpl } from './tpl';
import { checkUnloading } from './unloading';

/** Starts every checker. Returns the function that makes the checks that wait for the end of a run. */
export function startChecks(core: Core, mappings: DmaMappings): () => void {
  const context = new Context(core);
  const ledger = new Ledger(context);
  const holdings = new Holdings(context, ledger);
  const reportShortFrees = checkFrees(context, ledger);
  checkTpl(context);
  checkShadow(context, ledger);
  checkHandles(context);
  checkBindings(context, ledger, holdings);
  checkDma(context, ledger, mappings);
  checkSequences(context);
  checkExitBootServices(context);
  core.machine.events.on('unload', (image) => {
    reportShortFrees(image);
    checkUnloading(context, ledger, holdings, image);
  });
  return reportShortFrees;
}
