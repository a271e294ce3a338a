// The hand-over to an operating system (UEFI 7.4.6).
import type { Call } from '../core/calls/call';
import { Subsystem } from '../formats/pe';
import { dmaPortsOf } from '../machine/dma';
import { BootServices } from '../uefi/boot-services';
import { DxeServices } from '../uefi/dxe-services';
import { at, type Context, type Stack } from './checker';

export function checkExitBootServices(context: Context): void {
  const { core } = context;
  const { machine, calls } = core;
  let exitedAt: Stack | undefined;
  /** What a late call goes on to do is not wrong again. */
  let late: Call | undefined;
  /** For each master, the register write that made it ready for DMA. */
  const armedAt = new Map<string, Stack>();
  const ports = dmaPortsOf(machine);
  let written: { device: string; stack: Stack } | undefined;

  function settle(): void {
    if (written && ports.some((port) => port.name === written!.device && port.armed()))
      armedAt.set(written.device, written.stack);
    written = undefined;
  }

  machine.events.on('mmio', ({ write, target }) => {
    settle();
    const port = write
      ? ports.find(({ name }) => target.name === name || target.name.startsWith(`${name}.`))
      : undefined;
    if (port && !port.armed()) written = { device: port.name, stack: core.stack() };
  });

  const changeMap = (): void => {
    const name = calls.frames.at(-1)?.name;
    if (core.exiting)
      context.error(
        'exit/allocation',
        `${name} in an ExitBootServices callback: the memory map is final, so nothing may be allocated or freed`,
      );
  };
  for (const event of ['poolAllocated', 'poolFreed', 'pagesAllocated', 'pagesFreed'] as const)
    machine.events.on(event, changeMap);

  machine.events.on('call', (call) => {
    if (!core.exited || late || call.from === 0) return;
    const { owner } = call.signature ?? {};
    const isBootTime =
      owner === BootServices ||
      owner === DxeServices ||
      (owner?.guid !== undefined && call.image?.pe?.subsystem !== Subsystem.RuntimeDriver);
    if (!isBootTime) return;
    late = call;
    context.error(
      'exit/boot-service',
      `${call.name} is called after ExitBootServices, when only runtime services remain`,
      context.caller(),
      at('Exited here', exitedAt),
    );
  });

  machine.events.on('return', (call) => {
    if (call === late) late = undefined;
    if (!core.exited || exitedAt) return;
    exitedAt = context.here();
    settle();
    for (const port of ports) {
      const reason = port.armed();
      if (!reason || !port.canMaster) continue;
      const message = `${port.name} can still do DMA after ExitBootServices, into memory that is now the operating system's: ${reason}. Its driver must stop it in an ExitBootServices callback`;
      context.error('exit/dma-active', message, armedAt.get(port.name), at('Exited here', exitedAt));
    }
  });
}
