// Lets 32-bit masters work where no RAM is below 4 GB. The SMMU shows the first 4 GB of DRAM at device address 0, and
// again at its own address for drivers that skip Map. The rest of DRAM is reached through bounce buffers.
import { hex } from '../../common/numbers';
import type { Dxe, RegisterAccess } from '../../core/dxe';
import type { ModelDriver } from '../../core/model-driver';
import { SMMU_CONTEXT, SMMU_GLOBAL, Stage2 } from '../../hardware/arm/smmu';
import { describeValue } from '../../hardware/register-map';
import { EventType, PAGE_SIZE, TPL_NOTIFY } from '../../uefi/boot-services';
import { pcd } from '../../uefi/pcd';
import { HardwareInterrupt, HardwareInterruptHandler } from '../../uefi/protocols/hardware-interrupt';
import { check, Status } from '../../uefi/status';
import { installIoMmu } from '../dma/iommu';
import { DmaMapper } from '../dma/mapper';

export const PcdSystemMemoryBase = pcd('gArmTokenSpaceGuid.PcdSystemMemoryBase', 'UINT64', 0);
export const PcdPciGenericSmmuBase = pcd('gArmTokenSpaceGuid.PcdPciGenericSmmuBase', 'UINT64', 0);
export const PcdPciGenericSmmuContextInterrupt = pcd(
  'gArmTokenSpaceGuid.PcdPciGenericSmmuContextInterrupt',
  'UINT16',
  0,
);

const { CR0, IDR0, IDR1, SMR, S2CR, CBAR, CBA2R, TLBIALLNSNH, TLBGSYNC, TLBGSTATUS } = SMMU_GLOBAL.registers;
const { SCTLR, TTBR0_LOW, TTBR0_HIGH, TCR, FSR, FAR_LOW, FAR_HIGH, FSYNR0 } = SMMU_CONTEXT.registers;

const GB = 2 ** 30;
const WINDOW = 4 * GB;
const INPUT_BITS = 40;
/** Two level-1 tables end to end, with an entry for each gigabyte. */
const TABLE_SIZE = (2 ** INPUT_BITS / GB) * 8;
const BLOCK = Stage2.VALID | Stage2.WRITE_BACK | Stage2.READ | Stage2.WRITE | Stage2.INNER_SHAREABLE | Stage2.ACCESSED;

function buildTable(dxe: Dxe, dram: number): number {
  // It must be aligned to its size, so one page more is taken, and the page that is not needed goes back.
  const pages = dxe.allocatePages(TABLE_SIZE / PAGE_SIZE + 1);
  const table = pages + (pages % TABLE_SIZE);
  dxe.bs.FreePages(table === pages ? pages + TABLE_SIZE : pages, 1);
  dxe.ram.fill(table, TABLE_SIZE, 0);
  for (let offset = 0; offset < WINDOW; offset += GB) {
    for (const input of [offset, dram + offset])
      dxe.ram.setU64(table + (input / GB) * 8, BigInt(dram + offset) | BLOCK);
  }
  return table;
}

function program(global: RegisterAccess, context: RegisterAccess, table: number): void {
  const groups = IDR0.fields.NUMSMRG.get(global.read(IDR0));
  for (let group = 0; group < groups; group++) global.write(SMR, 0, group);
  context.write(SCTLR, 0);
  global.write(CBAR, 0);
  global.write(CBA2R, CBA2R.fields.VA64.mask);
  context.write(TTBR0_LOW, table % 2 ** 32);
  context.write(TTBR0_HIGH, Math.floor(table / 2 ** 32));
  const { T0SZ, SL0, IRGN0, ORGN0, SH0 } = TCR.fields;
  context.write(TCR, T0SZ.set(0, 64 - INPUT_BITS) | SL0.set(0, 1) | IRGN0.set(0, 3) | ORGN0.set(0, 3) | SH0.set(0, 3));
  global.write(TLBIALLNSNH, 0);
  global.write(TLBGSYNC, 0);
  while (TLBGSTATUS.fields.GSACTIVE.get(global.read(TLBGSTATUS)));
  const { M, TRE, AFE, CFRE, CFIE } = SCTLR.fields;
  context.write(SCTLR, M.mask | TRE.mask | AFE.mask | CFRE.mask | CFIE.mask);
  // One group matches every stream, and leads to context bank 0.
  global.write(S2CR, 0);
  global.write(SMR, SMR.fields.VALID.mask + SMR.fields.MASK.mask);
  global.write(CR0, CR0.fields.CLIENTPD.set(global.read(CR0), false));
}

export const StaticSmmuDxe: ModelDriver = {
  name: 'GenericSmmuStaticPciDmaDxe',
  depex: [HardwareInterrupt],
  pcds: [PcdSystemMemoryBase, PcdPciGenericSmmuBase, PcdPciGenericSmmuContextInterrupt],
  entry(dxe: Dxe) {
    const [base, dram] = [Number(dxe.pcd(PcdPciGenericSmmuBase)), Number(dxe.pcd(PcdSystemMemoryBase))];
    if (base === 0) return Status.UNSUPPORTED;
    const fits = dram % GB === 0 && dram >= WINDOW && dram + WINDOW <= 2 ** INPUT_BITS;
    dxe.assert(fits, `PcdSystemMemoryBase, ${hex(dram)}, is a multiple of 1 GB between 4 GB and 1020 GB`);

    const global = dxe.registers(base);
    const geometry = global.read(IDR1);
    const page = IDR1.fields.PAGESIZE.get(geometry) ? 0x1_0000 : 0x1000;
    const context = dxe.registers(base + page * 2 ** (IDR1.fields.NUMPAGENDXB.get(geometry) + 1));
    const interrupts = dxe.require(HardwareInterrupt);
    const source = dxe.pcd(PcdPciGenericSmmuContextInterrupt);
    const onFault = dxe.callback(HardwareInterruptHandler, () => {
      const status = context.read(FSR);
      const address = hex(context.read(FAR_HIGH) * 2 ** 32 + context.read(FAR_LOW));
      dxe.debug(
        `SMMU context fault at ${address}: FSR ${describeValue(FSR, status)}, FSYNR0 ${hex(context.read(FSYNR0))}`,
      );
      context.write(FSR, status);
      interrupts.EndOfInterrupt(source);
    });
    const bypass = (): void => global.write(CR0, CR0.fields.CLIENTPD.set(global.read(CR0), true));

    dxe.acquire((defer) => {
      const table = buildTable(dxe, dram);
      defer(() => dxe.bs.FreePages(table, TABLE_SIZE / PAGE_SIZE));
      check(interrupts.RegisterInterruptSource(source, onFault), 'Registering the context interrupt');
      defer(() => interrupts.RegisterInterruptSource(source, 0));
      const atExit = dxe.createEvent(EventType.EVT_SIGNAL_EXIT_BOOT_SERVICES, TPL_NOTIFY, bypass);
      defer(() => dxe.closeEvent(atExit));
      program(global, context, table);
      defer(bypass);
      installIoMmu(dxe, new DmaMapper(dxe, { coherent: true, offset: -dram, reach: WINDOW }));
    });
    return Status.SUCCESS;
  },
};
