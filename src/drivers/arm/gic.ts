// The GIC's driver: it takes the CPU's IRQ, and hands each interrupt to the handler that was registered for it.
import type { Dxe, RegisterAccess } from '../../core/dxe';
import type { ModelDriver } from '../../core/model-driver';
import * as gic from '../../hardware/arm/gic';
import { EventType, TPL_NOTIFY } from '../../uefi/boot-services';
import { pcd } from '../../uefi/pcd';
import { CpuArch, EXCEPT_AARCH64_IRQ, InterruptHandler } from '../../uefi/protocols/architectural';
import { HardwareInterrupt, HardwareInterrupt2 } from '../../uefi/protocols/hardware-interrupt';
import { HardwareInterruptHandler, TriggerType } from '../../uefi/protocols/hardware-interrupt';
import type { Implementation } from '../../uefi/schema';
import { check, Status, StatusError } from '../../uefi/status';

export const PcdGicDistributorBase = pcd('gArmTokenSpaceGuid.PcdGicDistributorBase', 'UINT64', 0);
export const PcdGicInterruptInterfaceBase = pcd('gArmTokenSpaceGuid.PcdGicInterruptInterfaceBase', 'UINT64', 0);
export const PcdGicRedistributorsBase = pcd('gArmTokenSpaceGuid.PcdGicRedistributorsBase', 'UINT64', 0);

const PRIORITY = 0x80;
const FIRST_CPU = 1;

/** What differs between the versions. */
interface Version {
  /** Where an interrupt's registers are. */
  frameOf(source: number): RegisterAccess;
  acknowledge(): number;
  end(source: number): void;
  turn(on: boolean): void;
}

function version2(dxe: Dxe, distributor: RegisterAccess): Version {
  const { CTLR, PMR, BPR, IAR, EOIR } = gic.GIC_CPU_INTERFACE.registers;
  const shared = gic.gicV2Distributor(gic.FIRST_SPI).registers.CTLR;
  const cpu = dxe.registers(Number(dxe.pcd(PcdGicInterruptInterfaceBase)));
  cpu.write(BPR, BPR.fields.POINT.mask);
  cpu.write(PMR, 0xff);
  return {
    frameOf: () => distributor,
    acknowledge: () => IAR.fields.ID.get(cpu.read(IAR)),
    end: (source) => cpu.write(EOIR, source),
    turn(on) {
      cpu.write(CTLR, CTLR.fields.ENABLE.set(0, on));
      distributor.write(shared, shared.fields.ENABLE.set(0, on));
    },
  };
}

function version3(dxe: Dxe, distributor: RegisterAccess): Version {
  const { CTLR } = gic.gicV3Distributor(gic.FIRST_SPI).registers;
  const redistributor = dxe.registers(Number(dxe.pcd(PcdGicRedistributorsBase)) + gic.GIC_V3_FRAME);
  dxe.writeSystemRegister('ICC_BPR1_EL1', 7n);
  dxe.writeSystemRegister('ICC_PMR_EL1', 0xffn);
  return {
    frameOf: (source) => (source < gic.FIRST_SPI ? redistributor : distributor),
    acknowledge: () => Number(dxe.readSystemRegister('ICC_IAR1_EL1')),
    end: (source) => dxe.writeSystemRegister('ICC_EOIR1_EL1', BigInt(source)),
    turn(on) {
      dxe.writeSystemRegister('ICC_IGRPEN1_EL1', BigInt(on));
      distributor.write(CTLR, CTLR.fields.ENABLE.set(CTLR.reset, on));
    },
  };
}

function start(dxe: Dxe): void {
  // These are at the same offsets in both versions.
  const { TYPER, ISENABLER, ICENABLER, IPRIORITYR, ITARGETSR, ICFGR } = gic.gicV2Distributor(gic.FIRST_SPI).registers;
  const distributor = dxe.registers(Number(dxe.pcd(PcdGicDistributorBase)));
  const lines = 32 * (TYPER.fields.IT_LINES.get(distributor.read(TYPER)) + 1);
  const isVersion3 = Boolean(dxe.readSystemRegister('ICC_SRE_EL1'));
  const { frameOf, acknowledge, end, turn } = (isVersion3 ? version3 : version2)(dxe, distributor);
  const handlers = new Map<number, number>();

  const valid = (source: number): number => {
    if (source >= lines) throw new StatusError(Status.UNSUPPORTED);
    return source;
  };
  const setBit = (register: typeof ISENABLER, source: number): Status => {
    frameOf(source).write(register, 2 ** (source % 32), valid(source) >> 5);
    return Status.SUCCESS;
  };
  const setByte = ({ offset }: typeof IPRIORITYR, source: number, value: number): void =>
    frameOf(source).write({ ...IPRIORITYR, offset: offset + source, size: 1 }, value);
  const edgeBit = (source: number): number => 2 ** ((source % 16) * 2 + 1);
  const disableAll = (): void => {
    for (let word = 0; word < lines / 32; word++) frameOf(word * 32).write(ICENABLER, 0xffff_ffff, word);
  };

  const common: Implementation<typeof HardwareInterrupt> = {
    RegisterInterruptSource(source, handler) {
      if (handlers.has(valid(source)) === (handler !== 0))
        return handler === 0 ? Status.INVALID_PARAMETER : Status.ALREADY_STARTED;
      if (handler === 0) handlers.delete(source);
      else handlers.set(source, handler);
      setByte(IPRIORITYR, source, PRIORITY);
      if (!isVersion3) setByte(ITARGETSR, source, FIRST_CPU);
      return setBit(handler === 0 ? ICENABLER : ISENABLER, source);
    },
    EnableInterruptSource: (source) => setBit(ISENABLER, source),
    DisableInterruptSource: (source) => setBit(ICENABLER, source),
    GetInterruptSourceState(source, state) {
      if (!state) return Status.INVALID_PARAMETER;
      state.value = (frameOf(source).read(ISENABLER, valid(source) >> 5) & (1 << source)) !== 0;
      return Status.SUCCESS;
    },
    EndOfInterrupt(source) {
      end(valid(source));
      return Status.SUCCESS;
    },
  };
  const triggers: Omit<Implementation<typeof HardwareInterrupt2>, keyof typeof common> = {
    GetTriggerType(source, type) {
      if (!type) return Status.INVALID_PARAMETER;
      const edge = frameOf(source).read(ICFGR, valid(source) >> 4) & edgeBit(source);
      type.value = edge ? TriggerType.EDGE_RISING : TriggerType.LEVEL_HIGH;
      return Status.SUCCESS;
    },
    SetTriggerType(source, type) {
      if (type !== TriggerType.EDGE_RISING && type !== TriggerType.LEVEL_HIGH) return Status.UNSUPPORTED;
      const others = frameOf(source).read(ICFGR, valid(source) >> 4) & ~edgeBit(source);
      frameOf(source).write(
        ICFGR,
        (others | (type === TriggerType.EDGE_RISING ? edgeBit(source) : 0)) >>> 0,
        source >> 4,
      );
      return Status.SUCCESS;
    },
  };

  const onIrq = dxe.callback(InterruptHandler, (_type, context) => {
    const source = acknowledge();
    if (source === gic.SPURIOUS_INTERRUPT) return;
    const handler = handlers.get(source);
    if (handler) return dxe.caller(HardwareInterruptHandler, handler)(source, context);
    setBit(ICENABLER, source);
    end(source);
    const message = `Interrupt ${source} was enabled with no handler, and has been disabled`;
    dxe.report({ code: 'firmware/unhandled-interrupt', severity: 'warning', message });
  });

  disableAll();
  turn(true);
  check(dxe.require(CpuArch).RegisterInterruptHandler(EXCEPT_AARCH64_IRQ, onIrq));
  const [first, second] = [
    dxe.create(HardwareInterrupt, common),
    dxe.create(HardwareInterrupt2, { ...common, ...triggers }),
  ];
  dxe.install(0, [HardwareInterrupt, first], [HardwareInterrupt2, second]);
  dxe.createEvent(EventType.EVT_SIGNAL_EXIT_BOOT_SERVICES, TPL_NOTIFY, () => {
    disableAll();
    turn(false);
  });
}

export const ArmGicDxe: ModelDriver = {
  name: 'ArmGicDxe',
  twins: ['ArmGicV2Dxe', 'ArmGicV3Dxe'],
  depex: [CpuArch],
  pcds: [PcdGicDistributorBase, PcdGicInterruptInterfaceBase, PcdGicRedistributorsBase],
  entry: start,
};
