// MvSpiOrionDxe: the SPI master protocol on Marvell's controller.
import { alignDown } from '../../common/numbers';
import type { Dxe } from '../../core/dxe';
import type { ModelDriver } from '../../core/model-driver';
import { ORION_CHIP_SELECTS, ORION_SPI, orionRates } from '../../hardware/spi/orion';
import { SECOND } from '../../machine/clock';
import { MemoryAttribute, PAGE_SIZE, TPL_NOTIFY } from '../../uefi/boot-services';
import { GcdMemoryType } from '../../uefi/dxe-services';
import { MarvellSpiMaster, SpiDevice, SpiTransfer } from '../../uefi/protocols/marvell';
import { isError, Status, StatusError } from '../../uefi/status';
import type { ValueOf } from '../../uefi/types';
import { PcdMaxCpCount, pcdsOf, SPI_PCDS } from '../marvell/pcds';
import { configured } from '../marvell/settings';

export type Slave = ValueOf<typeof SpiDevice>;

const { CONTROL, CONFIG, DATA_OUT, DATA_IN, INT_CAUSE } = ORION_SPI.registers;
const { SPI_TRANSFER_BEGIN: BEGIN, SPI_TRANSFER_END: END } = SpiTransfer;
/** The slowest clock takes about 800 reads over a byte. */
const POLL_LIMIT = 10_000;

function configOf(slave: Slave): number {
  const rate = orionRates(slave.CoreClock).find(({ hertz }) => hertz <= slave.MaxFreq);
  if (!rate)
    throw new StatusError(Status.UNSUPPORTED, `No divider of ${slave.CoreClock} Hz gives ${slave.MaxFreq} Hz or less`);
  if (slave.Cs < 0 || slave.Cs >= ORION_CHIP_SELECTS || slave.Mode > 3)
    throw new StatusError(Status.INVALID_PARAMETER, `Chip select ${slave.Cs} in mode ${slave.Mode}`);
  return CONFIG.fields.CPHA.set(CONFIG.fields.CPOL.set(rate.value, slave.Mode >> 1), slave.Mode & 1);
}

function transfer(dxe: Dxe, slave: Slave, count: number, from: number, to: number, flag: number): Status {
  const spi = dxe.registers(slave.HostRegisterBaseAddress);
  const { CS_NUMBER, CS_ACTIVE } = CONTROL.fields;
  if (flag & BEGIN) {
    // Each chip has its own mode and rate.
    spi.write(CONFIG, configOf(slave));
    spi.write(CONTROL, CS_NUMBER.set(CS_ACTIVE.mask, slave.Cs));
  }
  const byteTime = Math.ceil((8 * SECOND) / Math.max(1, slave.MaxFreq));
  let status = Status.SUCCESS;
  for (let index = 0; index < count && !isError(status); index++) {
    spi.write(INT_CAUSE, 0);
    spi.write(DATA_OUT, from === 0 ? 0 : dxe.ram.u8(from + index));
    dxe.processor.delay(byteTime);
    let polls = 0;
    while (polls < POLL_LIMIT && spi.read(INT_CAUSE) === 0) polls++;
    if (polls === POLL_LIMIT) status = Status.TIMEOUT;
    else if (to !== 0) dxe.ram.setU8(to + index, spi.read(DATA_IN));
  }
  if (flag & END || isError(status)) spi.write(CONTROL, CS_NUMBER.set(0, slave.Cs));
  return status;
}

export const MvSpiOrionDxe: ModelDriver = {
  name: 'MvSpiOrionDxe',
  twins: ['SpiMasterDxe', 'MvSpiDxe'],
  pcds: pcdsOf(PcdMaxCpCount, SPI_PCDS),
  entry(dxe) {
    const [controller] = configured(dxe, (settings) =>
      settings.at(SPI_PCDS.base, undefined, 'spi', settings.read(SPI_PCDS.base)),
    );
    if (!controller) throw new StatusError(Status.NOT_FOUND, 'PcdSpiRegBase names no SPI controller');
    dxe.publish(MarvellSpiMaster, {
      Init: () => Status.SUCCESS,
      Transfer: (slave, count, from, to, flag) =>
        slave ? dxe.atTpl(TPL_NOTIFY, () => transfer(dxe, slave, count, from, to, flag)) : Status.INVALID_PARAMETER,
      ReadWrite(slave, command, commandSize, from, to, count) {
        if (!slave) return Status.INVALID_PARAMETER;
        const failed = (): boolean =>
          isError(transfer(dxe, slave, commandSize, command, 0, BEGIN)) ||
          isError(transfer(dxe, slave, count, from, to, END));
        return dxe.atTpl(TPL_NOTIFY, failed) ? Status.DEVICE_ERROR : Status.SUCCESS;
      },
      SetupDevice(given, Cs, Mode) {
        const slave = given ?? dxe.allocateStruct(SpiDevice, { Cs: Math.min(Cs, ORION_CHIP_SELECTS), Mode });
        dxe.acquire((defer) => {
          if (!given) defer(() => dxe.free(slave));
          Object.assign(slave, {
            HostRegisterBaseAddress: controller.base,
            CoreClock: dxe.pcd(SPI_PCDS.clock),
            MaxFreq: dxe.pcd(SPI_PCDS.rate),
          });
          dxe.registers(controller.base).write(CONFIG, configOf(slave));
        });
        return slave;
      },
      FreeDevice: (slave) => (slave ? dxe.bs.FreePool(slave.address) : Status.INVALID_PARAMETER),
      ConfigRuntime(slave) {
        if (!slave) return Status.INVALID_PARAMETER;
        const page = alignDown(slave.HostRegisterBaseAddress, PAGE_SIZE);
        const attributes = MemoryAttribute.EFI_MEMORY_UC | MemoryAttribute.EFI_MEMORY_RUNTIME;
        // The page may be in the map already.
        dxe.ds.AddMemorySpace(GcdMemoryType.EfiGcdMemoryTypeMemoryMappedIo, page, PAGE_SIZE, attributes);
        return dxe.ds.SetMemorySpaceAttributes(page, PAGE_SIZE, attributes);
      },
    });
  },
};
