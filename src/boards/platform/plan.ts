// What a platform would do on a board: which components run as model drivers, in what order, and with which PCDs and
// libraries. A launch runs this, and the linter checks it.
import type { LibraryInstance, ModelDriver } from '../../core/model-driver';
import { COMMON_DRIVERS, ESSENTIAL_DRIVERS } from '../../drivers';
import { CoherentDmaLib, DmaLib, NonCoherentDmaLib, NonCoherentIoMmuDxe } from '../../drivers/dma/iommu';
import { NonDiscoverablePciDeviceDxe } from '../../drivers/pci/non-discoverable';
import type { ArchBuild, Component, FlashModule, Platform, ResolvedPcd } from '../../edk2';
import { pcdValue, type Pcd, type PcdData, type PcdType, type PcdValue } from '../../uefi/pcd';
import type { Board } from '../board';
import { PcdPrePiCpuIoSize } from '../standard-pcds';
import { isPlaceholder, resolvedIn } from './values';

export const RUNNABLE_ARCH = 'AARCH64';

/** A component, and what becomes of it. */
export interface Slot {
  readonly component: Component;
  /** The FDF's statement for it. */
  readonly statement?: FlashModule;
  readonly aPriori: boolean;
  /** Whether the DXE dispatcher would find it in the flash. */
  readonly dispatched: boolean;
  readonly model?: ModelDriver;
  /** Why it has no model. */
  readonly reason?: string;
}

export interface Reading<T extends PcdType = PcdType> {
  readonly declared: Pcd<T>;
  readonly data: PcdData;
  readonly value: PcdValue<T>;
  /** Absent where the value is the board's own. */
  readonly resolved?: ResolvedPcd;
}

/** These run on any board whose platform lists them. */
const PORTABLE_DRIVERS = [NonCoherentIoMmuDxe, NonDiscoverablePciDeviceDxe];
const DRIVER_TYPES = ['DXE_DRIVER', 'DXE_RUNTIME_DRIVER', 'UEFI_DRIVER'];
/** The GCD counts in JavaScript numbers. */
const WIDEST_IO = 48;

function whyNoDriver({ module, moduleType }: Component): string | undefined {
  if (module.isLibrary) return 'it is a library';
  if (DRIVER_TYPES.includes(moduleType)) return undefined;
  if (moduleType === 'DXE_CORE') return "the model's own DXE core runs in its place";
  if (moduleType === 'UEFI_APPLICATION') return 'it is an application';
  if (/^(SEC|PEI)/.test(moduleType)) return 'it runs before DXE, and the board hands over in its place';
  return `it is a ${moduleType} module, which the DXE core does not dispatch`;
}

export function isDriver(component: Component): boolean {
  return whyNoDriver(component) === undefined;
}

/** Those in an a priori list first, then those in a volume, and then the rest in the DSC's order. */
function inFlashOrder({ flash }: Platform, { arch, components }: ArchBuild): Omit<Slot, 'model' | 'reason'>[] {
  const volumes = flash?.volumes ?? [];
  const first = volumes.flatMap(({ apriori }) => apriori.DXE);
  const statements = [...first, ...volumes.flatMap(({ modules }) => modules)];
  const slots = components.map((component) => {
    const rank = statements.findIndex(
      (each) =>
        each.path === component.module.path &&
        (each.arch ?? arch) === arch &&
        (each.guid ?? component.module.guid) === component.guid,
    );
    const listed = rank >= 0;
    const dispatched = isDriver(component) && (listed || volumes.length === 0);
    const aPriori = listed && rank < first.length;
    return { component, statement: statements[rank], aPriori, dispatched, rank: listed ? rank : statements.length };
  });
  return slots.sort((a, b) => a.rank - b.rank);
}

export class Plan {
  /** Every component, in the order of dispatch. */
  readonly slots: readonly Slot[];
  /** Every model driver that runs. Those that no component stands for come first. */
  readonly models: readonly ModelDriver[];
  private readonly readings = new Map<string, Reading>();
  private readonly boardValues: ReadonlyMap<string, PcdData>;

  constructor(
    readonly platform: Platform,
    readonly build: ArchBuild,
    readonly board: Board,
  ) {
    this.boardValues = new Map(board.pcds.map(([{ name }, value]) => [name, value]));
    const known = [...new Set([...ESSENTIAL_DRIVERS, ...board.drivers, ...COMMON_DRIVERS, ...PORTABLE_DRIVERS])];
    const taken = new Map<ModelDriver, Component>();
    this.slots = inFlashOrder(platform, build).map((slot): Slot => {
      const { component } = slot;
      const { baseName } = component;
      if (!slot.dispatched) return { ...slot, reason: whyNoDriver(component) ?? 'no volume of the FDF lists it' };
      const model = known.find(({ name }) => name === baseName) ?? known.find(({ twins }) => twins?.includes(baseName));
      if (!model) return { ...slot, reason: 'it has no model' };
      if (taken.has(model)) return { ...slot, reason: `the model of ${taken.get(model)!.baseName} does its work` };
      taken.set(model, component);
      return { ...slot, model };
    });
    this.models = [...known.filter((model) => model.essential && !taken.has(model)), ...taken.keys()];
  }

  /** The running model of that name. */
  model(name: string): ModelDriver | undefined {
    return this.models.find((each) => each.name === name);
  }

  slotOf(model: ModelDriver | undefined): Slot | undefined {
    return model && this.slots.find((slot) => slot.model === model);
  }

  /** What the board has where no platform says otherwise. */
  boardValue(declared: Pcd): PcdData | undefined {
    return this.boardValues.get(declared.name);
  }

  /** A PCD as one model driver sees it, or as the platform as a whole does. */
  read<T extends PcdType>(declared: Pcd<T>, model?: ModelDriver): Reading<T> {
    const key = `${model?.name} ${declared.name}`;
    if (!this.readings.has(key)) this.readings.set(key, this.resolve(declared, model));
    return this.readings.get(key) as Reading<T>;
  }

  private resolve(declared: Pcd, model: ModelDriver | undefined): Reading {
    const own = this.boardValue(declared);
    const found = resolvedIn(this.build, declared, this.slotOf(model)?.component);
    const yields = own !== undefined && found && (isPlaceholder(found) || this.board.standIns?.includes(declared));
    const resolved = yields ? undefined : found;
    const data = resolved?.value ?? own ?? declared.initial;
    return { declared, data, value: pcdValue(declared, data), resolved };
  }

  /** Only DmaLib is the platform's to choose. The other classes describe the hardware. */
  library(libraryClass: string, model?: ModelDriver): LibraryInstance | undefined {
    const own = this.board.libraries.find((each) => each.libraryClass === libraryClass);
    if (libraryClass !== DmaLib.name) return own;
    const linked = this.slotOf(model)?.component.libraries.find((each) => each.libraryClass === libraryClass);
    const named = [CoherentDmaLib, NonCoherentDmaLib].find(({ name }) => name === linked?.module.baseName);
    return named ?? own ?? NonCoherentDmaLib;
  }

  get addressBits(): Board['addressBits'] {
    const { resolved, value } = this.read(PcdPrePiCpuIoSize);
    return { ...this.board.addressBits, ...(resolved && { io: Math.min(value, WIDEST_IO) }) };
  }
}
