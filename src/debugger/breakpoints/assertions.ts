// Stops where an ASSERT fails. A platform may be built to print one and go on, so the dead loop is not waited for.
import { STRING8 } from '../../uefi/types';
import type { Points } from '../control/points';
import { bound, contents } from '../expressions/operand';
import { unavailable } from '../inspect/c-variables';
import { MachineFrame } from '../inspect/machine-frame';
import { codeScope } from '../inspect/scopes';
import type { Target } from '../inspect/target';
import { entryOf } from '../symbols/statements';

const NAME = 'DebugAssert';

export class Assertions {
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

  /** The message, if an ASSERT has failed at this instruction. */
  failureAt(pc: number): string | undefined {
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
