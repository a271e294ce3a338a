// One run of a launch, from reset to its end.
import { startChecks } from '../checks';
import { DmaMappings } from '../checks/dma-mappings';
import type { ViewNode } from '../common/view';
import type { Core } from '../core/core';
import { PowerOff } from '../machine/faults';
import { Machine } from '../machine/machine';
import { knownGuid } from '../uefi/guid-names';
import { assemble, type AssemblyOptions } from './assemble/assemble';
import type { Configuration } from './assemble/configuration';
import { Inputs } from './assemble/inputs';
import type { Modules } from './assemble/modules';
import { runApplication } from './commands/application';
import { readScript, type ScriptLine } from './commands/script';
import { Shell } from './commands/shell';
import { attachKeyboard, NO_KEYBOARD, type Keyboard } from './console-input';
import { watchDrivers, type DriverReport } from './driver-reports';
import { faultOf } from './findings/faults';
import { Findings } from './findings/collector';
import { Injector } from './injection';
import type { Launch } from './launch';
import { watchPcds, type PcdReads } from './pcd-reads';
import './session-events';
import { sourceRoots } from './source-roots';
import type { Symbols } from './symbols/symbols';
import { callersOf } from './views/callers';

const symbolsPart = (): typeof import('./symbols/symbols') => require('./symbols/symbols');
const viewsPart = (): typeof import('./views') => require('./views');

export interface SessionOptions extends AssemblyOptions {
  readonly keyboard?: Keyboard;
  readonly symbols?: Symbols;
  /** While this holds, commands write no host file: an earlier run has written it. */
  readonly isReplaying?: () => boolean;
}

/** Everything that it has to say is on `machine.events`: `serial`, `message`, `debug` and `finding`. */
export class Session {
  readonly machine = new Machine();
  readonly inputs: Inputs;
  readonly core: Core;
  readonly configuration: Configuration;
  readonly modules: Modules;
  readonly findings: Findings;
  readonly dmaMappings: DmaMappings;
  readonly injector: Injector;
  readonly shell: Shell;
  /** The script's lines, and then the commands. */
  readonly lines: readonly ScriptLine[];
  /** Every driver, as model, real or skipped. */
  readonly drivers: () => DriverReport[];
  /** Each PCD that a model driver has read so far. */
  readonly pcdReads: PcdReads;
  private readonly finishChecks: () => void;
  private ownSymbols: Symbols | undefined;
  private failed = false;

  /** Checks the launch and builds the machine, but runs nothing. Throws InputError. */
  constructor(
    readonly launch: Launch,
    options: SessionOptions = {},
  ) {
    const { machine } = this;
    this.inputs = new Inputs(launch.cwd);
    try {
      const script = launch.script === undefined ? [] : readScript(this.inputs, launch.script);
      this.lines = [...script, ...launch.commands.map((text, index) => ({ text, line: index + 1 }))];
      const { configuration, core, modules } = assemble(launch, this.inputs, machine, options);
      [this.configuration, this.core, this.modules] = [configuration, core, modules];
      this.ownSymbols = options.symbols;
      this.findings = new Findings(core, () => this.symbols, launch);
      this.injector = new Injector(core, (text) => this.say(text));
      for (const rule of launch.inject) this.injector.add(rule);
    } catch (error) {
      machine.close();
      throw error;
    }
    this.dmaMappings = new DmaMappings(this.core);
    const checks = launch.checks === false ? undefined : startChecks(this.core, this.dmaMappings);
    this.finishChecks = () => checks?.finish();
    if (checks) this.findings.explain = checks.explain;
    this.shell = new Shell(this, options.isReplaying);
    this.drivers = watchDrivers(this);
    this.pcdReads = watchPcds(machine);
    attachKeyboard(this.core, options.keyboard ?? NO_KEYBOARD);
    machine.callers = () => callersOf(this);
  }

  get symbols(): Symbols {
    return (this.ownSymbols ??= new (symbolsPart().Symbols)({
      roots: sourceRoots(this.launch),
      firmware: this.launch.firmware,
      warn: (text) => this.say(text),
    }));
  }

  /** 1 after an error finding, a failed command or a failed application; otherwise 0. */
  get exitStatus(): number {
    return this.failed || this.findings.all.some(({ severity }) => severity === 'error') ? 1 : 0;
  }

  /** Returns the exit status. An error that a listener throws passes through. */
  run(): number {
    const { core } = this;
    try {
      core.calls.named('DxeMain', core.image, () => this.boot());
    } catch (error) {
      if (error instanceof PowerOff) {
        this.finishChecks();
        if (error.message) this.say(`The run ended: ${error.message}.`);
      } else {
        const fault = faultOf(error, core);
        if (!fault) throw error;
        this.findings.add(fault, true);
      }
    }
    const { summary } = this.findings;
    if (summary) this.say(summary);
    for (const rule of this.injector.waiting) this.say(`The run never came to the fault ${rule}.`);
    return this.exitStatus;
  }

  /** Runs a command now, from a listener or after `run`. Returns why it failed, if it did. */
  execute(text: string): string | undefined {
    const { cpu, machine } = this.core;
    const [saved, access] = [cpu.saveContext(), machine.bus.current];
    const failure = this.shell.execute({ text, line: 0 });
    cpu.restoreContext({ ...saved, daif: cpu.daif });
    machine.bus.current = access;
    return failure;
  }

  /** Throws InputError for a name that is no view's. */
  view(name: string): ViewNode[] {
    return viewsPart().viewOf(this, name);
  }

  say(text: string, error = false): void {
    this.machine.events.notify('message', { text, error });
  }

  close(): void {
    this.machine.close();
  }

  private boot(): void {
    const { core, modules } = this;
    const { dispatcher } = core;
    for (const note of this.configuration.notes) this.say(note);
    for (const batch of [modules.first, ...modules.files.map((file) => [file])]) {
      dispatcher.add(batch);
      dispatcher.run();
    }
    dispatcher.finished = true;
    core.runBds(() => this.takeOver());
    this.connected();
    this.work();
  }

  /** A launch that has nothing of its own to run leaves BDS to boot. */
  private takeOver(): void {
    this.connected();
    if (this.lines.length === 0 && !this.modules.app && this.launch.finally.length === 0) return;
    this.core.events.signalGroup(knownGuid('gEfiEventAfterReadyToBootGuid')); // What BDS would have done next.
    this.work();
    throw new PowerOff('');
  }

  private connected(): void {
    const { dispatcher } = this.core;
    for (const driver of dispatcher.drivers.filter(({ candidate }) => this.modules.named.has(candidate))) {
      const reason = dispatcher.reasonFor(driver);
      const message = `${driver.candidate.name} is not running: ${reason}`;
      if (reason) this.machine.report({ code: 'firmware/not-started', severity: 'warning', message });
    }
    this.machine.events.emit('stage', 'connected');
  }

  private work(): void {
    const { app } = this.modules;
    const fail = (failure: string | undefined, place = ''): void => {
      if (failure === undefined) return;
      this.failed = true;
      this.say(place + failure, true);
    };
    for (const line of this.lines)
      fail(this.shell.execute(line), line.file && `${this.inputs.label(line.file)}:${line.line}: `);
    if (app) fail(runApplication(this.core, app, this.launch.args));
    for (const text of this.launch.finally) fail(this.shell.execute({ text, line: 0 }));
    this.finishChecks();
    this.machine.events.emit('stage', 'finished');
  }
}
