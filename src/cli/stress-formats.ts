// The results of a stress test as text, JSON, JUnit XML and SARIF 2.1.0.
import path from 'node:path';
import { formatFinding, type FindingFrame } from '../debugger/findings';
import type { Launch } from '../debugger/launch';
import { distinctFindings, identity, type Distinct, type Trial } from '../debugger/stress/results';
import { launchWith } from '../debugger/stress/trial';
import { canonical } from '../edk2/files/paths';
import { commandLineOf } from './launch-flags';
import { displayPath, sarifLog, sarifUri } from './sarif';

export interface StressRun {
  readonly driver: string;
  readonly launch: Launch;
  readonly trials: readonly Trial[];
}

function describe(run: StressRun, { finding, faults }: Distinct): string {
  const others = faults.length > 1 ? ` (${faults.length - 1} more faults lead to it too)` : '';
  return `${formatFinding(finding)}\n  To reproduce${others}:\n    ${commandLineOf(launchWith(run.launch, faults[0]))}`;
}

function asText(run: StressRun): string {
  const distinct = distinctFindings(run.trials);
  const summary = `${run.driver}: ${run.trials.length} runs, ${distinct.length} distinct finding${distinct.length === 1 ? '' : 's'}`;
  return [...distinct.map((each) => describe(run, each)), summary].join('\n\n').replace(/[^\P{Cc}\n]/gu, '?');
}

function asJson(run: StressRun): string {
  const findings = distinctFindings(run.trials).map(({ finding: { fatal: _fatal, ...finding }, faults }) => {
    const launch = launchWith(run.launch, faults[0]);
    const keys = Object.entries(launch).filter(([, value]) => !Array.isArray(value) || value.length > 0);
    return {
      ...finding,
      faults,
      command: commandLineOf(launch),
      launch: { type: 'bringup', request: 'launch', name: finding.code, ...Object.fromEntries(keys) },
    };
  });
  return JSON.stringify({ driver: run.driver, runs: run.trials.length, findings }, null, 2);
}

function xml(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]|[\ufffe\uffff]/gu, '?').replace(/[&<>"]/g, (char) => `&#${char.charCodeAt(0)};`);
}

/** A run is a test case. It fails for the errors that its own fault brings about. */
function asJunit(run: StressRun): string {
  const usual = new Set(run.trials[0].findings.map(identity));
  const cases = run.trials.map(({ fault, findings }) => {
    const errors = findings.filter((each) => each.severity === 'error' && !(fault && usual.has(identity(each))));
    const text = errors.map((finding) => describe(run, { finding, faults: fault ? [fault] : [] })).join('\n\n');
    const failure =
      errors.length > 0
        ? `<failure type="${xml(errors[0].code)}" message="${xml(errors[0].message)}">${xml(text)}</failure>`
        : '';
    return `    <testcase classname="${xml(run.driver)}" name="${xml(fault ?? 'no fault')}">${failure}</testcase>`;
  });
  const counts = `tests="${cases.length}" failures="${cases.filter((each) => each.includes('<failure')).length}"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${counts}>`,
    `  <testsuite name="${xml(run.driver)}" ${counts}>`,
    ...cases,
    '  </testsuite>',
    '</testsuites>',
  ].join('\n');
}

function asSarif(run: StressRun): string {
  const location = ({ image, function: name, file, line }: FindingFrame): object => ({
    physicalLocation:
      file && line
        ? {
            artifactLocation: { uri: sarifUri(displayPath(path.isAbsolute(file) ? canonical(file) : file)) },
            region: { startLine: line },
          }
        : undefined,
    logicalLocations: [{ name, fullyQualifiedName: image ? `${image}!${name}` : name }],
  });
  const stack = (text: string, frames: readonly FindingFrame[]): object => ({
    message: { text },
    frames: frames.map((frame) => ({ location: location(frame) })),
  });
  const results = distinctFindings(run.trials).map(({ finding, faults }) => ({
    ruleId: finding.code,
    level: finding.severity,
    message: { text: `${finding.message}\nTo reproduce: ${commandLineOf(launchWith(run.launch, faults[0]))}` },
    locations: finding.stack.slice(0, 1).map(location),
    stacks: [stack('The mistake', finding.stack), ...finding.related.map((each) => stack(each.label, each.stack))],
  }));
  return JSON.stringify(
    sarifLog(
      [...new Set(results.map(({ ruleId }) => ruleId))].map((id) => ({ id })),
      results,
    ),
    null,
    2,
  );
}

export const STRESS_FORMATS = { text: asText, json: asJson, junit: asJunit, sarif: asSarif };
