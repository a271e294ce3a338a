// The run loop, in WebAssembly: it walks a page's slots, and calls the interpreter's handlers and translated regions.
//
// A handler takes the instruction word, and returns 1 if it has set the program counter. A region leaves the program
// counter and the budget in memory, and returns a `RegionExit`.
import { at, isFalse, load, load16, load32, store, store16, store32, type Value, W, X } from './expression';
import { KIND_COUNT, kindWidth, nzcvOf } from './flags';
import {
  BUDGET,
  CODE_TLB,
  CODE_TLB_ENTRIES,
  FLAGS_A,
  FLAGS_B,
  FLAGS_KIND,
  HEAT,
  HOOKED,
  PC,
  SLOT_ENTRY,
  SLOT_HANDLER,
  SLOT_SIZE,
  TABLE_SIZE,
} from './layout';
import {
  BLOCK,
  branch,
  branchIf,
  call,
  callTable,
  type Code,
  DROP,
  ELSE,
  END,
  getLocal,
  I32,
  I64,
  IF,
  instantiate,
  Locals,
  LOOP,
  RETURN,
  setLocal,
  Signature,
  type StepFunction,
  UNREACHABLE,
  type WasmFunction,
  when,
} from './wasm';

/** What generated code asks of JavaScript. All go through one import, because each kind of import is slow to link. */
export const Service = {
  /** Returns the slots of the program counter's page, or 0 if it is at a hook that has none. */
  enterPage: 0,
  /** Decodes the instruction at the program counter, and returns its handler. */
  decode: 1,
  /** The program counter has been jumped to this many times. */
  warm: 2,
  /** Executes this word by its row's `run`. */
  execute: 3,
  /** The operand is the size, plus 256 times the size of an element. */
  load: 4,
  store: 5,
} as const;

export const RegionExit = {
  jumped: 0,
  /** The interpreter has to execute the next instruction. */
  interpret: 1,
  /** The same, but only because the budget or the call stack is nearly used up. */
  short: 2,
} as const;

/** Function indices in the run loop's module, and for the first two, places in the table of helpers too. */
const SERVICE = 0;
const COMPUTE_FLAGS = 1;
const RUN_REGIONS = 2;

/** The handler of the instructions that have a JavaScript meaning only. */
export const JAVASCRIPT_HANDLER = 1;

const callService = (service: number, operand: Value = 0): Code => call(SERVICE, W.code(service), W.code(operand));

// Handlers and regions call out through a table, because the engine compiles a wrapper for each function that a module
// imports, and that takes longer than all the rest of a small module.
export const askJavaScript = (service: number, operand: Value): Code =>
  callTable(Signature.service, W.code(SERVICE), W.code(service), W.code(operand));

const storedFlags = [FLAGS_KIND, FLAGS_A, FLAGS_B].map((cell) => load(at(cell * 8)));
/** NZCV from the kind and operands in memory. */
export const STORED_NZCV = callTable(Signature.flags, W.code(COMPUTE_FLAGS), ...storedFlags);

const test = W.code;
const returning = (value: number) => W.code(value) + RETURN;

function computeFlags() {
  let body = '';
  for (let kind = 0; kind < KIND_COUNT; kind++) {
    const w = kindWidth(kind);
    if (kind !== 1)
      body += when(test(X.eq(getLocal(0), kind)), nzcvOf(kind, w.from64(getLocal(1)), w.from64(getLocal(2))) + RETURN);
  }
  return new Locals(Signature.flags).finish(body + UNREACHABLE);
}

/** The code TLB's entry for an address, whether it misses (as a misaligned address does), and the address's slot. */
function lookUp(pc: Code) {
  const entry = W.shl(W.and(W.shr(W.from64(pc), 12), CODE_TLB_ENTRIES - 1), 4);
  return {
    misses: test(X.ne(load(at(CODE_TLB, entry)), X.xor(X.or(pc, 0xffc), 3))),
    slots: load32(at(CODE_TLB + 8, entry)),
    offset: W.shl(W.and(W.from64(pc), 0xffc), 1),
  };
}

/** Goes from region to region for as long as it can, then gives the flags the form that everything else expects. */
function runRegions() {
  const locals = new Locals(Signature.step);
  const entry = 0;
  const mustInterpret = locals.add(I32);
  const pc = locals.add(I64);
  const { misses, slots, offset } = lookUp(getLocal(pc));
  return locals.finish(
    BLOCK +
      LOOP +
      setLocal(mustInterpret, callTable(Signature.step, getLocal(entry), W.code(0))) +
      branchIf(1, getLocal(mustInterpret)) +
      setLocal(pc, load(at(PC))) +
      branchIf(1, misses) +
      setLocal(entry, load16(at(SLOT_ENTRY, W.add(slots, offset)))) +
      branchIf(0, test(W.below(W.sub(getLocal(entry), 1), HOOKED - 1))) +
      END +
      END +
      store(at(FLAGS_A * 8), X.from32(call(COMPUTE_FLAGS, ...storedFlags))) +
      store(at(FLAGS_KIND * 8), 0) +
      getLocal(mustInterpret),
  );
}

/** Takes 1 to pass a hook on the first instruction. Returns 1 at a hook, and 0 when the budget is spent. */
function run(warmth: number) {
  const locals = new Locals(Signature.step);
  const skipsHook = 0;
  const [slot, entry, handler, heat, mustInterpret, jumped] = Array.from({ length: 6 }, () => locals.add(I32));
  const pc = locals.add(I64);
  const { misses, slots, offset } = lookUp(getLocal(pc));
  const budget = load32(at(BUDGET));
  const entryOfSlot = load16(at(SLOT_ENTRY, getLocal(slot)));
  const heatOfSlot = at(HEAT, W.shr(getLocal(slot), 2));

  const findSlot =
    setLocal(pc, load(at(PC))) +
    (misses + IF + setLocal(slot, callService(Service.enterPage)) + when(test(isFalse(getLocal(slot))), returning(1))) +
    (ELSE + setLocal(slot, slots) + END) +
    setLocal(slot, test(W.add(getLocal(slot), offset)));
  // Single steps do not count: they would make every instruction of a loop look like the target of a jump.
  const countArrival = when(
    test(isFalse(W.or(W.or(entryOfSlot, getLocal(mustInterpret)), W.eq(budget, 1)))),
    setLocal(heat, test(W.add(load16(heatOfSlot), 1))) +
      store16(heatOfSlot, getLocal(heat)) +
      when(test(isFalse(W.and(getLocal(heat), warmth - 1))), callService(Service.warm, getLocal(heat)) + DROP),
  );
  const takeEntry =
    setLocal(entry, entryOfSlot) +
    when(
      getLocal(entry),
      test(W.eq(getLocal(entry), HOOKED)) +
        (IF + when(test(isFalse(getLocal(skipsHook))), returning(1))) +
        ELSE +
        when(
          test(isFalse(getLocal(mustInterpret))),
          setLocal(mustInterpret, call(RUN_REGIONS, getLocal(entry))) + branch(4),
        ) +
        END,
    );
  const interpret =
    setLocal(handler, load16(at(SLOT_HANDLER, getLocal(slot)))) +
    when(test(isFalse(getLocal(handler))), setLocal(handler, callService(Service.decode))) +
    setLocal(jumped, callTable(Signature.step, getLocal(handler), load32(at(0, getLocal(slot))))) +
    store32(at(BUDGET), W.sub(budget, 1));
  // The instruction after a hook, or after one that a region left, counts as an arrival: a region has to begin there.
  const advance =
    setLocal(entry, test(W.or(getLocal(skipsHook), W.and(getLocal(mustInterpret), RegionExit.interpret)))) +
    setLocal(mustInterpret, W.code(0)) +
    setLocal(skipsHook, W.code(0)) +
    branchIf(1, getLocal(jumped)) +
    setLocal(pc, X.code(X.add(getLocal(pc), 4))) +
    store(at(PC), getLocal(pc)) +
    setLocal(slot, test(W.add(getLocal(slot), SLOT_SIZE))) +
    branchIf(1, test(W.or(getLocal(entry), isFalse(W.and(W.from64(getLocal(pc)), 0xfff))))) +
    branchIf(0, budget);

  const afterJump = when(test(isFalse(budget)), returning(0)) + findSlot + (warmth ? countArrival : '');
  return locals.finish(LOOP + afterJump + LOOP + takeEntry + interpret + advance + END + END + W.code(0));
}

export interface RunLoop {
  run: StepFunction;
  table: WebAssembly.Table;
  /** Makes a module of handlers or of a region. */
  compile(sources: WasmFunction[]): StepFunction[];
}

/** `Service.warm` is called each time that arrivals reach a multiple of `warmth`, a power of two; or never, for 0. */
export function createRunLoop(
  memory: WebAssembly.Memory,
  serve: (service: number, operand: number) => number,
  warmth: number,
): RunLoop {
  const forward = new Locals(Signature.service).finish(call(SERVICE, getLocal(0), getLocal(1)));
  const execute = new Locals(Signature.step).finish(callService(Service.execute, getLocal(0)));
  const code = [computeFlags(), runRegions(), run(warmth), forward, execute];
  const { functions, table } = instantiate(memory, { service: serve, table: TABLE_SIZE }, code);
  const [flags, , loop, service, executeInJavaScript] = functions;
  table.set(JAVASCRIPT_HANDLER, executeInJavaScript);
  const compile = (sources: WasmFunction[]) => {
    // A table keeps every module that imports it alive, so each has its own.
    const helpers = new WebAssembly.Table({ element: 'anyfunc', initial: 2, maximum: 2 });
    helpers.set(SERVICE, service);
    helpers.set(COMPUTE_FLAGS, flags);
    return instantiate(memory, { table: helpers }, sources).functions;
  };
  return { run: loop, table, compile };
}
