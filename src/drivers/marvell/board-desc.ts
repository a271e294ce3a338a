// BoardDescDxe: tells the other drivers, model or real, which of the SoC's controllers the PCDs turn on.
import type { Dxe } from '../../core/dxe';
import type { ModelDriver } from '../../core/model-driver';
import { LANES } from '../../hardware/marvell/comphy';
import { PP2_CLOCK, type Controller } from '../../hardware/marvell/soc';
import { UTMI } from '../../hardware/marvell/system';
import * as B from '../../uefi/protocols/marvell-board';
import { check, Status } from '../../uefi/status';
import { encode, ref, type InputOf, type Ref, type Type } from '../../uefi/types';
import { i2cControllers } from './bus-settings';
import { mdioControllers } from './ethernet-settings';
import {
  I2C_PCDS,
  PcdComPhyDevices,
  PcdMaxCpCount,
  PcdMdioBaseAddress,
  PcdPciEAhci,
  PcdPciESdhci,
  PcdPciEXhci,
  pcdsOf,
  PP2_PCDS,
  UTMI_PCDS,
} from './pcds';
import { utmiPhys } from './pin-settings';
import { configured, type Settings } from './settings';

/** What a board says in C, and not in PCDs. */
export interface BoardFacts {
  /** The addresses of its PCA9555s on bus 0. */
  readonly expanders: readonly number[];
  readonly pcie: InputOf<typeof B.PcieController>;
  /** For the AP's slot and CP0's. */
  readonly sdSlots: readonly InputOf<typeof B.BoardSdMmcDesc>[];
}

const COHERENT = 0;

function packed<In>(type: Type<unknown, In>, values: readonly NoInfer<In>[]): Uint8Array {
  return Buffer.concat(values.map((value) => encode(type, value)));
}

/** One allocation holds the board's array and then the SoC's, so that BoardDescFree frees both. */
function getter<T, In>(
  dxe: Dxe,
  parse: (settings: Settings) => readonly T[],
  socType: Type<unknown, In>,
  socDesc: (item: T, settings: Settings) => NoInfer<In>,
  board?: { type: typeof B.BoardUtmiDesc | typeof B.BoardSdMmcDesc; extra(item: T): object },
): (result: Ref<number> | null) => Status {
  return (result) =>
    configured(dxe, (settings) => {
      if (!result) return Status.INVALID_PARAMETER;
      const items = parse(settings);
      const type = (board?.type ?? B.BoardDesc) as typeof B.BoardDesc;
      const head = type.size * Math.max(items.length, 1);
      const address = dxe.allocate(head + socType.size * items.length);
      items.forEach((item, index) => {
        const SoC = address + head + index * socType.size;
        socType.write(dxe.ram, SoC, socDesc(item, settings));
        type.write(dxe.ram, address + index * type.size, { ...board?.extra(item), SoC, DevCount: items.length });
      });
      result.value = address;
      return Status.SUCCESS;
    });
}

/** A description that is built once, and that callers do not free. */
function shared(
  dxe: Dxe,
  size: number,
  build: (address: number) => Uint8Array,
): (result: Ref<number> | null) => Status {
  let address = 0;
  return (result) => {
    if (!result) return Status.INVALID_PARAMETER;
    if (address === 0) dxe.ram.write((address = dxe.allocate(size)), build(address));
    result.value = address;
    return Status.SUCCESS;
  };
}

export function boardDescDxe({ expanders, pcie, sdSlots }: BoardFacts): ModelDriver {
  return {
    name: 'BoardDescDxe',
    twins: ['MvBoardDescDxe'],
    // A platform from before this protocol lists no such module, and the other model drivers still need it.
    essential: true,
    pcds: pcdsOf(
      PcdMaxCpCount,
      I2C_PCDS,
      UTMI_PCDS,
      PcdComPhyDevices,
      PcdMdioBaseAddress,
      PP2_PCDS.enabled,
      PcdPciEAhci,
      PcdPciESdhci,
      PcdPciEXhci,
    ),
    entry(dxe) {
      const bus = ({ base, cp = 0 }: Controller): InputOf<typeof B.SocBusDesc> => ({ Id: cp, BaseAddress: base });
      const dma = ({ base, size }: Controller): InputOf<typeof B.SocDmaDesc> => ({
        BaseAddress: base,
        MemSize: size,
        DmaType: COHERENT,
      });
      const { gpio } = configured(dxe, ({ soc }) => soc);
      const pinCounts = gpio.map(({ cp }, index) => (cp === undefined ? 20 : index % 2 ? 32 : 31));
      const controllers = packed(
        B.GpioController,
        gpio.map(({ base }, at) => ({ RegisterBase: base, InternalGpioCount: pinCounts[at] })),
      );
      const chips = packed(
        B.GpioExpander,
        expanders.map((I2cAddress) => ({ ChipId: B.PCA9555_ID, I2cAddress })),
      );
      dxe.publish(B.MarvellBoardDesc, {
        BoardDescI2cGet: getter(dxe, i2cControllers, B.SocBusDesc, bus),
        BoardDescMdioGet: getter(dxe, mdioControllers, B.SocBusDesc, bus),
        BoardDescXhciGet: getter(dxe, (s) => s.enabled(PcdPciEXhci, 'xhci'), B.SocDmaDesc, dma),
        BoardDescAhciGet: getter(
          dxe,
          (s) => s.enabled(PcdPciEAhci, 'ahci'),
          B.SocAhciDesc,
          (each) => ({ ...dma(each), Id: each.cp! % 2 }),
        ),
        BoardDescSdMmcGet: getter(dxe, (s) => s.enabled(PcdPciESdhci, 'sdhci'), B.SocDmaDesc, dma, {
          type: B.BoardSdMmcDesc,
          extra: ({ cp }) => sdSlots[cp === undefined ? 0 : 1],
        }),
        BoardDescPp2Get: getter(
          dxe,
          (s) => s.enabled(PP2_PCDS.enabled, 'pp2'),
          B.SocPp2Desc,
          ({ base }) => ({ BaseAddress: base, ClockFrequency: PP2_CLOCK }),
        ),
        BoardDescComPhyGet: getter(
          dxe,
          (s) => s.enabled(PcdComPhyDevices, 'comPhy'),
          B.SocComPhyDesc,
          (each, { soc }) => ({
            ...bus(each),
            Hpipe3BaseAddress: soc.serdes[each.cp!].base,
            LaneCount: LANES.length,
            MuxBitCount: 4,
          }),
        ),
        BoardDescUtmiGet: getter(
          dxe,
          utmiPhys,
          B.SocUtmiDesc,
          ({ controller: { base }, id, config, usbConfig }) => ({
            Id: id,
            BaseAddress: base + UTMI.registers.TX.offset,
            PllAddress: base - (base % UTMI.size),
            ConfigAddress: config,
            UsbConfigAddress: usbConfig,
          }),
          { type: B.BoardUtmiDesc, extra: ({ port }) => ({ UtmiPortType: port }) },
        ),
        BoardDescFree: (address) => dxe.free(address),
        GpioDescriptionGet: shared(dxe, B.GpioDescription.size + controllers.length + chips.length, (address) => {
          const SoCGpio = address + B.GpioDescription.size;
          const counts = { GpioDeviceCount: gpio.length, GpioExpanderCount: expanders.length };
          return Buffer.concat([
            encode(B.GpioDescription, { SoCGpio, GpioExpanders: SoCGpio + controllers.length, ...counts }),
            controllers,
            chips,
          ]);
        }),
        PcieDescriptionGet: shared(dxe, B.PcieDescription.size + B.PcieController.size, (address) => {
          const head = { PcieControllers: address + B.PcieDescription.size, PcieControllerCount: 1 };
          return Buffer.concat([encode(B.PcieDescription, head), encode(B.PcieController, pcie)]);
        }),
      });
    },
  };
}

type Getter = Extract<keyof typeof B.MarvellBoardDesc.members, `BoardDesc${string}Get`>;

/** Asks whichever driver provides the protocol. `pick` gets the address of each SoC description and of its board's. */
export function described<T>(dxe: Dxe, name: Getter, pick: (soc: number, board: number) => T): T[] {
  const protocol = dxe.require(B.MarvellBoardDesc);
  const { size } = name === 'BoardDescUtmiGet' ? B.BoardUtmiDesc : B.BoardDesc;
  const array = ref(0);
  check(protocol[name](array), name);
  const items = Array.from({ length: B.BoardDesc.read(dxe.ram, array.value).DevCount }, (_, index) => {
    const address = array.value + index * size;
    return pick(B.BoardDesc.read(dxe.ram, address).SoC, address);
  });
  protocol.BoardDescFree(array.value);
  return items;
}
