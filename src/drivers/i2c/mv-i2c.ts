// MvI2cDxe: the port driver for each TWSI controller, and the platform driver that says what is on its bus.
import type { Defer, Dxe, Installed } from '../../core/dxe';
import type { ModelDriver } from '../../core/model-driver';
import { eepromBlocks } from '../../hardware/i2c/parts';
import { devicePath, vendorNode } from '../../uefi/device-path';
import { guidBytes } from '../../uefi/guid';
import { DevicePath, LoadedImage } from '../../uefi/protocols/driver-model';
import {
  I2cBusConfigurationManagement,
  I2cCapabilities,
  I2cDevice,
  I2cEnumerate,
  I2cMaster,
  PrePiI2cMaster,
} from '../../uefi/protocols/i2c';
import { MARVELL_I2C_DEVICE_GUID } from '../../uefi/protocols/marvell';
import { MarvellBoardDesc, SocBusDesc } from '../../uefi/protocols/marvell-board';
import type { Implementation, Protocol } from '../../uefi/schema';
import { check, isError, Status } from '../../uefi/status';
import { array, encode, UINT32, UINTN } from '../../uefi/types';
import { owned, pooled } from '../controller-driver';
import { described } from '../marvell/board-desc';
import { i2cChips } from '../marvell/bus-settings';
import { I2C_CHIP_PCDS, pcdsOf } from '../marvell/pcds';
import { configured } from '../marvell/settings';
import { LIMITS, piMaster, prePiMaster } from './masters';
import { TwsiPort } from './twsi-port';
import { deviceIndex, wiredAt } from './wiring';

/** The EDK II module's FILE_GUID, so that a controller has the same device path under either driver. */
const VENDOR = '59fc3843-d8d4-40aa-ae07-38967138509b';

type Route = readonly number[];

/** Connects one route at a time. Configuration 0 is the bus with every mux off. */
function configurations(
  dxe: Dxe,
  port: TwsiPort,
  routes: readonly Route[],
): Implementation<typeof I2cBusConfigurationManagement> {
  let open: number[] = [];
  const setMux = (setting: number): Status =>
    dxe.withBuffer(1, (buffer) => {
      dxe.ram.setU8(buffer, setting & 0xff);
      return port.submit(
        { address: setting >> 8, messages: [{ read: false, buffer, length: 1 }], late: Status.DEVICE_ERROR },
        0,
        null,
      );
    });
  function enable(route: Route): Status {
    const rate = port.rateFor(dxe.pcd(I2C_CHIP_PCDS.rate));
    if (!rate) {
      const message = 'PcdI2cBaudRate is below the slowest rate that the divider makes from PcdI2cClockFrequency';
      dxe.report({ code: 'pcd/i2c-rate', severity: 'warning', message });
      return Status.UNSUPPORTED;
    }
    port.reset(rate);
    // The innermost goes off first, while it can still be reached.
    for (const setting of open.toReversed()) setMux(setting & 0xff00);
    open = [];
    for (const setting of route) {
      const status = setMux(setting);
      if (isError(status)) return status;
      open.push(setting);
    }
    return Status.SUCCESS;
  }
  return {
    EnableI2cBusConfiguration(configuration, event, status) {
      if (configuration >= routes.length) return Status.NO_MAPPING;
      if (port.busy) return Status.ALREADY_STARTED;
      const result = enable(routes[configuration]);
      if (status) status.value = result;
      return event === 0 ? result : dxe.bs.SignalEvent(event);
    },
  };
}

function startBus(dxe: Dxe, bus: number, base: number, addresses: readonly number[], defer: Defer): void {
  const keep = (bytes: Uint8Array): number => pooled(dxe, defer, dxe.allocateCopy(bytes));
  const offer = <P extends Protocol>(schema: P, members: Implementation<P>): Installed => [
    schema,
    owned(dxe, defer, schema, members),
  ];
  const port = new TwsiPort(dxe, base, dxe.pcd(I2C_CHIP_PCDS.clock), defer);
  const routes: Route[] = [[]];
  const DeviceGuid = keep(guidBytes(MARVELL_I2C_DEVICE_GUID));
  const devices = addresses.flatMap((address) =>
    wiredAt(dxe, bus, address).map(({ route, eeprom }, copy) => {
      const known = routes.findIndex((each) => each.join() === route.join());
      const count = eeprom ? eepromBlocks(eeprom) : 1;
      const all = Array.from({ length: count }, (_, block) => address - (address % count) + block);
      const SlaveAddressArray = keep(encode(array(UINT32, count), all));
      const I2cBusConfiguration = known >= 0 ? known : routes.push(route) - 1;
      const DeviceIndex = deviceIndex(bus, address, copy);
      return keep(
        encode(I2cDevice, {
          DeviceGuid,
          DeviceIndex,
          I2cBusConfiguration,
          SlaveAddressCount: count,
          SlaveAddressArray,
        }),
      );
    }),
  );
  const capabilities = keep(encode(I2cCapabilities, { StructureSizeInBytes: I2cCapabilities.size, ...LIMITS }));
  const interfaces = [
    offer(I2cMaster, piMaster(dxe, port, capabilities)),
    offer(PrePiI2cMaster, prePiMaster(dxe, port)),
    offer(I2cBusConfigurationManagement, configurations(dxe, port, routes)),
    offer(I2cEnumerate, {
      Enumerate(device) {
        if (!device) return Status.INVALID_PARAMETER;
        if (device.value !== 0 && !devices.includes(device.value)) return Status.NO_MAPPING;
        device.value = devices[devices.indexOf(device.value) + 1] ?? 0;
        return Status.SUCCESS;
      },
      GetBusFrequency(configuration, hertz) {
        if (!hertz) return Status.INVALID_PARAMETER;
        if (configuration >= routes.length) return Status.NO_MAPPING;
        hertz.value = dxe.pcd(I2C_CHIP_PCDS.rate);
        return Status.SUCCESS;
      },
    }),
    [DevicePath, keep(devicePath(vendorNode(VENDOR, new Uint8Array(4), encode(UINTN, bus))))] as const,
  ];
  const handle = dxe.install(0, ...interfaces);
  defer(() => check(dxe.uninstall(handle, ...interfaces)));
}

export const MvI2cDxe: ModelDriver = {
  name: 'MvI2cDxe',
  depex: [MarvellBoardDesc],
  pcds: pcdsOf(I2C_CHIP_PCDS),
  entry(dxe) {
    const bases = described(dxe, 'BoardDescI2cGet', (soc) => SocBusDesc.read(dxe.ram, soc).BaseAddress);
    const chips = configured(dxe, (settings) => i2cChips(settings, I2C_CHIP_PCDS));
    const release = dxe.acquire((defer) =>
      bases.forEach((base, bus) =>
        startBus(
          dxe,
          bus,
          base,
          chips.flatMap((chip) => (chip.bus === bus ? [chip.address] : [])),
          defer,
        ),
      ),
    );
    dxe.fill(LoadedImage, dxe.get(dxe.imageHandle, LoadedImage)!.address, {
      Unload() {
        release();
        return Status.SUCCESS;
      },
    });
  },
};
