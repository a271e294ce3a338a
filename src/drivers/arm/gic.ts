// The GICv2 driver: it takes the CPU's IRQ, and hands each interrupt to the handler that was registered for it.
import type { Dxe } from '../../core/dxe';
import type { ModelDriver } from '../../core/model-driver';
import { GIC_CPU_INTERFACE, GIC_DISTRIBUTOR, SPURIOUS_INTERRUPT } from '../../hardware/arm/gic';
import type { Register } from '../../hardware/register-map';
import { EventType, TPL_NOTIFY } from '../../uefi/boot-services';
import { pcd } from '../../uefi/pcd';
import { CpuArch, InterruptHandler } from '../../uefi/protocols/architectural';
import { HardwareInterrupt, HardwareInterrupt2 } from '../../uefi/protocols/hardware-interrupt';
import { HardwareInterruptHandler, TriggerType } from '../../uefi/protocols/hardware-interrupt';
import type { Implementation } from '../../uefi/schema';
import { check, Status, StatusError } from '../../uefi/status';

export const PcdGicDistributorBase = pcd('gArmTokenSpaceGuid.PcdGicDistributorBase', 'UINT64', 0);
export const PcdGicInterruptInterfaceBase = pcd('gArmTokenSpaceGuid.PcdGicInterruptInterfaceBase', 'UINT64', 0);

const { CTLR: GICD_CTLR, TYPER, ISENABLER, ICENABLER, IPRIORITYR, ITARGETSR, ICFGR } = GIC_DISTRIBUTOR.registers;
const { CTLR: GICC_CTLR, PMR, BPR, IAR, EOIR } = GIC_CPU_INTERFACE.registers;
const EXCEPT_AARCH64_IRQ = 1;
const PRIORITY = 0x80;
const FIRST_CPU = 1;

function start(dxe: Dxe): void {
  const distributor = dxe.registers(Number(dxe.pcd(PcdGicDistributorBase)));
  const cpu = dxe.registers(Number(dxe.pcd(PcdGicInterruptInterfaceBase)));
  const lines = 32 * (TYPER.fields.IT_LINES.get(distributor.read(TYPER)) + 1);
  const handlers = new Map<number, number>();

  const valid = (source: number): number => {
    if (source >= lines) throw new StatusError(Status.UNSUPPORTED);
    return source;
  };
  const setBit = (register: Register<never>, source: number): Status => {
    distributor.write(register, 2 ** (source % 32), valid(source) >> 5);
    return Status.SUCCESS;
  };
  const setByte = ({ offset }: Register<never>, source: number, value: number): void =>
    distributor.write({ ...IPRIORITYR, offset: offset + source, size: 1 }, value);
  const edgeBit = (source: number): number => 2 ** ((source % 16) * 2 + 1);
  const disableAll = (): void => {
    for (let word = 0; word < lines / 32; word++) distributor.write(ICENABLER, 0xffff_ffff, word);
  };

  const common: Implementation<typeof HardwareInterrupt> = {
    RegisterInterruptSource(source, handler) {
      if (handlers.has(valid(source)) === (handler !== 0))
        return handler === 0 ? Status.INVALID_PARAMETER : Status.ALREADY_STARTED;
      if (handler === 0) handlers.delete(source);
      else handlers.set(source, handler);
      setByte(IPRIORITYR, source, PRIORITY);
      setByte(ITARGETSR, source, FIRST_CPU);
      return setBit(handler === 0 ? ICENABLER : ISENABLER, source);
    },
    EnableInterruptSource: (source) => setBit(ISENABLER, source),
    DisableInterruptSource: (source) => setBit(ICENABLER, source),
    GetInterruptSourceState(source, state) {
      if (!state) return Status.INVALID_PARAMETER;
      state.value = (distributor.read(ISENABLER, valid(source) >> 5) & (1 << source)) !== 0;
      return Status.SUCCESS;
    },
    EndOfInterrupt(source) {
      cpu.write(EOIR, valid(source));
      return Status.SUCCESS;
    },
  };
  const triggers: Omit<Implementation<typeof HardwareInterrupt2>, keyof typeof common> = {
    GetTriggerType(source, type) {
      if (!type) return Status.INVALID_PARAMETER;
      const edge = distributor.read(ICFGR, valid(source) >> 4) & edgeBit(source);
      type.value = edge ? TriggerType.EDGE_RISING : TriggerType.LEVEL_HIGH;
      return Status.SUCCESS;
    },
    SetTriggerType(source, type) {
      if (type !== TriggerType.EDGE_RISING && type !== TriggerType.LEVEL_HIGH) return Status.UNSUPPORTED;
      const others = distributor.read(ICFGR, valid(source) >> 4) & ~edgeBit(source);
      distributor.write(ICFGR, (others | (type === TriggerType.EDGE_RISING ? edgeBit(source) : 0)) >>> 0, source >> 4);
      return Status.SUCCESS;
    },
  };

  const onIrq = dxe.callback(InterruptHandler, (_type, context) => {
    const source = IAR.fields.ID.get(cpu.read(IAR));
    if (source === SPURIOUS_INTERRUPT) return;
    const handler = handlers.get(source);
    if (handler) return dxe.caller(HardwareInterruptHandler, handler)(source, context);
    setBit(ICENABLER, source);
    cpu.write(EOIR, source);
    const message = `Interrupt ${source} was enabled with no handler, and has been disabled`;
    dxe.report({ code: 'firmware/unhandled-interrupt', severity: 'warning', message });
  });

  disableAll();
  cpu.write(BPR, BPR.fields.POINT.mask);
  cpu.write(PMR, 0xff);
  cpu.write(GICC_CTLR, GICC_CTLR.fields.ENABLE.mask);
  distributor.write(GICD_CTLR, GICD_CTLR.fields.ENABLE.mask);
  check(dxe.require(CpuArch).RegisterInterruptHandler(EXCEPT_AARCH64_IRQ, onIrq));
  const [first, second] = [
    dxe.create(HardwareInterrupt, common),
    dxe.create(HardwareInterrupt2, { ...common, ...triggers }),
  ];
  dxe.install(0, [HardwareInterrupt, first], [HardwareInterrupt2, second]);
  dxe.createEvent(EventType.EVT_SIGNAL_EXIT_BOOT_SERVICES, TPL_NOTIFY, () => {
    disableAll();
    cpu.write(GICC_CTLR, 0);
    distributor.write(GICD_CTLR, 0);
  });
}

export const ArmGicDxe: ModelDriver = {
  name: 'ArmGicDxe',
  twins: ['ArmGicV2Dxe', 'ArmGicV3Dxe'],
  depex: [CpuArch],
  pcds: [PcdGicDistributorBase, PcdGicInterruptInterfaceBase],
  entry: start,
};
