// The stops that are exceptions: findings, and failed ASSERTs. A platform may be built to print an ASSERT and go on, so
// its dead loop is not waited for.
import { STRING8 } from '../../uefi/types';
import type { Point, Points } from '../control/points';
import { bound, contents } from '../expressions/operand';
import { formatFinding } from '../findings';
import { unavailable } from '../inspect/c-variables';
import { MachineFrame } from '../inspect/machine-frame';
import { codeScope } from '../inspect/scopes';
import type { Target } from '../inspect/target';
import { stopsOn } from '../problem-filters';
import type { Stop } from '../requests';
import { entryOf } from '../symbols/statements';

const NAME = 'DebugAssert';
const ASSERT_CODE = 'firmware/assert';

export class Problems {
  private readonly entries = new Map<number, () => void>();

  constructor(
    private readonly target: Target,
    points: Points,
  ) {
    target.eachImage((image) => {
      const { program, bias = 0 } = target.programOf(image) ?? {};
      // The symbol table is asked first, because that spares reading the DWARF of each image as it loads.
      const linked = program?.symbols.length
        ? program.symbols.filter(({ name }) => name === NAME).map(({ address }) => address)
        : program?.ask((dwarf) =>
            dwarf
              .functions()
              .filter((die) => die.name === NAME && die === dwarf.functionAt(entryOf(die)))
              .map(entryOf),
          );
      for (const address of linked ?? []) this.entries.set(address + bias, points.observe(address + bias));
    });
    target.core.machine.events.on('unload', ({ base, size }) => {
      for (const [address, undo] of this.entries)
        if (address >= base && address < base + size && this.entries.delete(address)) undo();
    });
  }

  /** The problem at a point, if the filters ask for it or the run cannot go on from it. */
  at(point: Point, filters: readonly string[]): Stop['problem'] {
    if (point.kind === 'instruction') {
      const message = this.assertionAt(point.moment.pc!);
      return message && stopsOn(filters, ASSERT_CODE, 'error') ? { code: ASSERT_CODE, message } : undefined;
    }
    if (point.kind !== 'finding') return undefined;
    const { code, message, severity, fatal } = point.event;
    const isWanted = stopsOn(filters, code, severity);
    return fatal || isWanted ? { code, message, details: formatFinding(point.event).replace(/.*\n?/, '') } : undefined;
  }

  /** The message, if an ASSERT has failed at this instruction. */
  private assertionAt(pc: number): string | undefined {
    if (!this.entries.has(pc)) return undefined;
    const { target } = this;
    const image = target.imageAt(pc)!;
    const frame = MachineFrame.innermost(target, target.programOf(image));
    const description = codeScope(target, frame.placed, frame.subprogram, frame.linked).lookUp('Description');
    const heading = `ASSERT [${image.name}]`;
    try {
      // Unoptimised code has not stored its arguments yet, and optimised code may no longer take all three.
      const moved =
        description?.register?.(frame) !== undefined ||
        (description && !target.memory.isRam(description.address!(frame)));
      const text = moved ? bound(description!, frame) : { type: STRING8, value: () => frame.register(2) };
      return `${heading}: ${contents(text, target.memory)(undefined)}`;
    } catch (error) {
      unavailable(error);
      return heading;
    }
  }
}
