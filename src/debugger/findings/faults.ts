// Words what ended a run from inside.
import { messageOf } from '../../common/errors';
import { hex } from '../../common/numbers';
import { placeName } from '../../core/calls/stack';
import type { Core } from '../../core/core';
import { CpuFault } from '../../cpu/cpu';
import type { Problem } from '../../machine/events';
import { MachineFault } from '../../machine/faults';
import { BadAddress } from '../../machine/memory';

/** Undefined if the error is not the machine's. */
export function faultOf(error: unknown, core: Core): Problem | undefined {
  const [top] = core.stack();
  const place = top?.pc === undefined ? top?.name : placeName(top.image, top.pc);
  const problem = (code: string, cause: string): Problem => ({
    code,
    severity: 'error',
    message: place ? `${place}: ${cause}` : cause,
  });
  const isNull =
    error instanceof BadAddress ? error.address < 0x1000 : (error as MachineFault).code === 'memory/null-pointer';
  if (isNull && core.exited) {
    return problem(
      'exit/boot-service',
      `${messageOf(error)}. After ExitBootServices, BootServices and the consoles in the system table are NULL`,
    );
  }
  if (error instanceof MachineFault) return problem(error.code, error.message);
  if (error instanceof CpuFault) return problem(`cpu/bad-${error.kind}`, error.message);
  if (error instanceof BadAddress) {
    const cause = isNull ? 'through a NULL pointer' : 'which is not RAM';
    return problem(
      isNull ? 'memory/null-pointer' : 'memory/bad-address',
      `${error.size}-byte ${error.write ? 'write to' : 'read of'} ${hex(error.address)}, ${cause}`,
    );
  }
  // Model code met something that it cannot take, and the stack of the firmware says more about that than its own would.
  const isModelFailure =
    top && (error instanceof TypeError || error instanceof RangeError) && !process.env.BRINGUP_STACK;
  return isModelFailure
    ? problem('model/failed', `the model could not serve this call: ${messageOf(error)}`)
    : undefined;
}
