// What each request of a front end does.
import path from 'node:path';
import { InputError } from '../../common/errors';
import { hex } from '../../common/numbers';
import { didYouMean } from '../../common/suggest';
import type { ViewNode } from '../../common/view';
import { breakpointChoices } from '../breakpoints/bind';
import { registerNames } from '../breakpoints/hardware';
import { pathInside } from '../host-paths';
import { documentAt, instructionsAt } from '../inspect/documents';
import { COMMANDS_KEY } from '../inspect/stack';
import { pictureOf } from '../pictures';
import type { Completion, Requests, VariableInfo } from '../requests';
import { journeyTo, lastRegisterChange, lastWrite } from './backwards';
import { Controller, Settings, type Link } from './controller';
import { saveRecording, stateOf } from './recording';

const MOST_BYTES = 16 << 20;
const MOST_INSTRUCTIONS = 1 << 16;
const DEBUGGER_COMMANDS = new Map([
  ['who-wrote', 'who-wrote EXPRESSION | ADDRESS+LENGTH | REGISTER\n  Goes back to what last wrote it'],
  ['save-recording', 'save-recording FILE\n  Saves the run up to this stop'],
]);
/** The place, the operator of a compound assignment, and the value. */
const ASSIGNMENT = /^([^="]*[^="!<>+\-*/%&|^])([+\-*/%&|^]|<<|>>)?=(?!=)(.+)$/;

/** Thrown through the whole machine, to end the thread. */
export class Quit extends Error {}

const said = (value: string): VariableInfo => ({ name: '', value, reference: 0 });

/** Puts the names that the images' symbols have for GUIDs in place of their digits. */
function withOwnGuids(nodes: ViewNode[], names: ReadonlyMap<string, string>): ViewNode[] {
  const named = (text: string): string =>
    text.replace(/\b\w{8}(-\w{4}){3}-\w{12}\b/g, (guid) => names.get(guid.toLowerCase()) ?? guid);
  return nodes.map((node) => ({
    ...node,
    label: named(node.label),
    description: node.description && named(node.description),
    children: node.children && withOwnGuids(node.children, names),
  }));
}

export class Service implements Requests {
  isStarted = false;
  launched: Controller | undefined;
  private readonly settings = new Settings();

  constructor(private readonly link: Link) {}

  private get controller(): Controller {
    if (!this.launched) throw new InputError('Nothing has been launched.');
    return this.launched;
  }

  launch: Requests['launch'] = (config) => {
    this.launched = new Controller(config, this.settings, this.link);
  };

  start: Requests['start'] = () => {
    this.isStarted = true;
  };

  quit: Requests['quit'] = () => {
    throw new Quit();
  };

  setBreakpoints: Requests['setBreakpoints'] = (group, requests) => {
    const { settings, launched } = this;
    const since = launched?.halt?.point.moment ?? launched?.run.points.now;
    settings.groups.set(
      group,
      requests.map((request) => settings.breakpoints.find(({ id }) => id === request.id) ?? { ...request, since }),
    );
    settings.breakpoints = [...settings.groups.values()].flat();
    return (
      launched?.statesOf(requests) ??
      requests.map(({ id }) => ({ id, verified: false, message: 'It binds at the launch.' }))
    );
  };

  setProblemFilters: Requests['setProblemFilters'] = (filters) => {
    this.settings.problemFilters = filters;
  };

  breakpointChoices: Requests['breakpointChoices'] = () => breakpointChoices(this.controller.run.target);

  watchRange: Requests['watchRange'] = (name, within) =>
    this.isLiteralRange(name, within) ? name : this.controller.inspector.watchRange(name, within);

  resume: Requests['resume'] = (how, byInstruction) => this.controller.resume(how, byInstruction);

  pause: Requests['pause'] = () => this.controller.pause();

  goToEvent: Requests['goToEvent'] = (event) => {
    const { controller } = this;
    controller.requireHalt();
    const furthest = Math.max(
      controller.run.session.machine.events.count,
      controller.run.trace.entries.at(-1)?.event ?? 0,
    );
    if (!Number.isInteger(event) || event < 0 || event > furthest)
      throw new InputError(`The run has not reached an event ${event}.`);
    controller.travel(journeyTo({ event }, { reason: 'goto', description: `Event ${event}` }, []));
    this.link.notify('continued', undefined);
  };

  goToLastWrite: Requests['goToLastWrite'] = (name, within) => {
    const { controller } = this;
    const [{ run, inspector }, halt] = [controller, controller.requireHalt()];
    const say = (text: string): void => controller.output('debugger', `${text}\n`);
    const register = this.isLiteralRange(name, within) ? undefined : inspector.registerOf(name, within);
    if (register === undefined) controller.travel(lastWrite(run, halt, this.watchRange(name, within), say));
    else controller.travel(lastRegisterChange(run, halt, register, say));
    this.link.notify('continued', undefined);
  };

  saveRecording: Requests['saveRecording'] = (name) => {
    const { controller } = this;
    const [{ launch, run, history }, { point }] = [controller, controller.requireHalt()];
    if (!name) throw new InputError('A recording needs the name of a file.');
    const file = path.resolve(launch.cwd, name);
    const { inputs } = run.session;
    const input = [...inputs.files].find((each) => pathInside(each, file) !== undefined);
    if (input)
      throw new InputError(`Saving ${name} would change ${inputs.label(input) || input}, which the run reads.`);
    controller.requireSameInputs();
    saveRecording(file, launch, inputs, history, {
      moment: point.moment,
      inputs: run.playback.inputsMade,
      state: stateOf(run.target.core),
    });
    return file;
  };

  type: Requests['type'] = (text) => this.controller.type(String(text));

  stack: Requests['stack'] = () => this.controller.inspector.frames.map(({ info }) => info);

  scopes: Requests['scopes'] = (frame) => this.controller.inspector.scopes(frame);

  variables: Requests['variables'] = (reference) => {
    const { variables, inspector } = this.controller;
    return variables.childrenOf(reference).map((child) => inspector.show(child));
  };

  evaluate: Requests['evaluate'] = (expression, frame) => {
    const { inspector } = this.controller;
    return inspector.show({ name: expression, expression, operand: inspector.operand(expression, frame) });
  };

  assign: Requests['assign'] = (name, within, value) => {
    const { controller } = this;
    const { inspector } = controller;
    const operand = inspector.find(name, within);
    controller.act(inspector.editFor(operand, value, within.frame));
    return inspector.show({ name, operand });
  };

  enter: Requests['enter'] = (text, frame) => {
    const { controller } = this;
    if (controller.isWaitingForKeys) {
      controller.type(`${text}\r`);
      return said('');
    }
    const line = text.trim();
    const [, word, rest] = /^(\S*)\s*(.*)$/s.exec(line)!;
    if (word === 'help' && DEBUGGER_COMMANDS.has(rest)) return said(DEBUGGER_COMMANDS.get(rest)!);
    if (DEBUGGER_COMMANDS.has(line)) throw new InputError(`Usage: ${DEBUGGER_COMMANDS.get(line)}`);
    if (word === 'who-wrote') this.goToLastWrite(rest, { frame });
    if (word === 'who-wrote' || line === '') return said('');
    if (word === 'save-recording') return said(`Saved ${this.saveRecording(rest.replace(/^"(.*)"$/, '$1'))}`);
    // A variable may have a command's name, as `Type` and `Map` do.
    if (controller.run.session.shell.knows(word) && !controller.inspector.knows(word, frame)) {
      const failure = controller.act({ command: line });
      if (failure !== undefined) throw new InputError(failure);
      return said(line === 'help' ? [...DEBUGGER_COMMANDS.values()].join('\n') : '');
    }
    const hint = controller.inspector.knows(word, frame) ? '' : didYouMean(word, this.commandNames);
    if (hint && /^[a-z][\w-]*$/.test(word)) throw new InputError(`Unknown command or name ${word}.${hint}`);
    const statement = line.replace(/\s*;$/, '');
    const [, place, operator, value] = ASSIGNMENT.exec(statement) ?? [];
    if (place === undefined) return this.evaluate(statement, frame);
    return this.assign(place.trim(), { frame }, operator ? `(${place}) ${operator} (${value})` : value);
  };

  complete: Requests['complete'] = (text, frame) => {
    const { run, inspector } = this.controller;
    const words = text.trimStart().split(/\s+/);
    const partial = words.at(-1)!;
    const offer = (labels: readonly string[]): Completion[] =>
      labels
        .filter((label) => label.toLowerCase().startsWith(partial.toLowerCase()))
        .map((label) => ({ label, kind: 'command', start: text.length - partial.length }));
    const command = words.length > 1 ? run.session.shell.commands.find(({ name }) => name === words[0]) : undefined;
    if (command) return offer(command.words ?? []);
    return [...(words.length === 1 ? offer(this.commandNames) : []), ...inspector.complete(text, frame)];
  };

  source: Requests['source'] = (key) => {
    const { launch, run } = this.controller;
    return key === COMMANDS_KEY
      ? { content: `${launch.commands.join('\n')}\n`, mimeType: 'text/x-uefi-script' }
      : documentAt(run.target, key);
  };

  readMemory: Requests['readMemory'] = (address, count) =>
    this.controller.run.target.memory.readSome(address, Math.max(0, Math.min(count, MOST_BYTES)));

  writeMemory: Requests['writeMemory'] = (address, bytes) => {
    const { controller } = this;
    if (!controller.run.target.memory.isRam(address, bytes.length))
      throw new InputError(`${hex(address)} is not RAM. "mm" writes to a device.`);
    controller.act({ address, bytes: Buffer.from(bytes).toString('hex') });
  };

  disassemble: Requests['disassemble'] = (address, count) =>
    instructionsAt(this.controller.run.target, address, Math.min(count, MOST_INSTRUCTIONS));

  view: Requests['view'] = (name, filter) => {
    const { run } = this.controller;
    if (name === 'trace') return run.trace.view(run.points.now.sequence, filter);
    const nodes = run.session.view(name);
    return name === 'handles'
      ? withOwnGuids(nodes, new Map(Array.from(run.target.definedGuids(), ([each, guid]) => [guid, each])))
      : nodes;
  };

  picture: Requests['picture'] = (name, options) => pictureOf(this.controller.run, name, options);

  /** An address, a range or a device's register, and not an expression. */
  private isLiteralRange(name: string, { reference, bytes }: Parameters<Requests['watchRange']>[1]): boolean {
    if (reference || bytes !== undefined) return false;
    return /^\d\w*(\+\d\w*)?$/.test(name) || registerNames(this.controller.run.session.machine).includes(name);
  }

  private get commandNames(): string[] {
    return [...this.controller.run.session.shell.commands.map(({ name }) => name), ...DEBUGGER_COMMANDS.keys()];
  }
}
