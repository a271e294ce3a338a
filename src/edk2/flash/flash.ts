// A flash description: its devices, volumes and rules, and the modules, PCDs and other sections that they name.
import type { Token } from '../syntax/source';
import type { SyntaxTree } from '../syntax/tree';
import { readCapsule, readOptionRom, readPayload } from './capsules';
import { DeviceReader, type FlashDevice } from './devices';
import { FdfPreprocessor, type FdfContext, type FdfPcdEntry, type FdfSection } from './preprocess';
import { readRule, ruleKey } from './rules';
import { SectionReader, type PartUse } from './section';
import { newVolume, VolumeReader } from './volumes';
import { anyWord } from './words';

/** An INF statement. */
export interface FlashModule {
  readonly at: Token;
  /** Absolute. */
  readonly path: string;
  /** From `USE = ARCH`. */
  readonly arch?: string;
  /** From `FILE_GUID = ...`, in lower case. */
  readonly guid?: string;
  /** From `RuleOverride = NAME`. */
  readonly rule?: Token;
  readonly within: FdfSection;
}

export interface FirmwareVolume {
  /** In upper case. Empty for one that is written out inside a file. */
  readonly name: string;
  readonly at: Token;
  /** In the order of the file. */
  readonly modules: FlashModule[];
  readonly apriori: { readonly PEI: FlashModule[]; readonly DXE: FlashModule[] };
}

export class Flash {
  readonly path: string;
  readonly sections: readonly FdfSection[];
  readonly devices: FlashDevice[] = [];
  readonly volumes: FirmwareVolume[] = [];
  /** Every INF statement, wherever it stands. */
  readonly modules: FlashModule[] = [];
  /** In order of precedence, lowest first: a device's layout overrides SET, wherever the SET stands. */
  readonly pcds: readonly FdfPcdEntry[];
  /** Each as `ARCH.MODULE_TYPE[.NAME]`, in upper case. */
  readonly rules = new Set<string>();
  readonly partUses: PartUse[] = [];
  /** The GUIDs that are given by C name, or as `PCD(Space.Name)`. */
  readonly guidUses: Token[] = [];
  /** False when an included file is missing. */
  readonly complete: boolean;

  constructor(tree: SyntaxTree, context: FdfContext) {
    const preprocessor = new FdfPreprocessor(tree, context);
    this.path = tree.file.path;
    this.sections = preprocessor.sections;
    this.pcds = preprocessor.pcds;
    this.complete = preprocessor.complete;
    for (const section of this.sections) this.readSection(new SectionReader(this, section, context), preprocessor);
  }

  private readSection(reader: SectionReader, preprocessor: FdfPreprocessor): void {
    const { words, section, context } = reader;
    const { kind, name, header } = section;
    if (kind === 'FD') {
      const device = new DeviceReader(reader, preprocessor);
      this.devices.push(device.device);
      device.readSection();
    } else if (kind === 'FV') {
      const volume = newVolume(name, header);
      this.volumes.push(volume);
      new VolumeReader(reader, volume).readSection();
    } else if (kind === 'Rule') {
      this.rules.add(ruleKey(header, context.diagnostics));
      words.only(() => readRule(reader));
    } else if (kind === 'Defines') {
      // Build passes over `NAME = VALUE` here: only DEFINE makes a macro.
      words.statements(() => words.setting({ pattern: /^[\w-]+$/, name: 'DEFINE or SET' }, anyWord('a value')), /^/);
    } else if (kind === 'Capsule') readCapsule(reader);
    else if (kind === 'FmpPayload') readPayload(reader);
    else if (kind === 'OptionRom') readOptionRom(reader);
  }
}
