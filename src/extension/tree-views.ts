// The tree views beside the debugger. Each `bringup.NAME` in the manifest shows the adapter's view NAME, so a new view
// needs no code here.
import * as vscode from 'vscode';
import type { ViewNode } from '../common/view';
import { DEBUG_TYPE, listenToSessions, type Listener } from './sessions';
import { markChanges, matching, textOf, writtenBy, type MarkedNode } from './view-changes';

const TRACE = 'bringup.trace';
const FIRST_DRAWING = 500;

/** A view in the manifest. One whose `when` names its `hasContent` is hidden until it has some. */
interface Contribution {
  id: string;
  name: string;
  when: string;
}

export interface ViewEntry extends Contribution {
  summary?: string;
}

const SUMMARIES: Record<string, string> = {
  'bringup.handles': 'Protocols, and who has opened them',
  'bringup.gcd': 'The memory and I/O spaces',
  'bringup.rings': 'Requests that wait, and the latest that completed',
  'bringup.trace': 'The latest calls and accesses',
  'bringup.drivers': 'What runs, and why the rest does not',
  'bringup.pcds': 'Values, and the lines that set them',
  'bringup.pci': 'Functions and their BARs',
  'bringup.dma': 'The live mappings',
  'bringup.registers': "Each device's, by field",
  'bringup.buses': 'I2C, SMBus and SPI traffic',
  'bringup.pins': 'Pin functions and SerDes lanes',
};

const MARKS = {
  added: { icon: 'diff-added', color: 'charts.green', words: 'New since the last stop' },
  modified: { icon: 'diff-modified', color: 'charts.yellow', words: 'Changed since the last stop' },
  inside: { icon: 'circle-small-filled', color: 'charts.yellow', words: 'Something in it changed since the last stop' },
};

class MachineView implements vscode.TreeDataProvider<MarkedNode>, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChangeTreeData = this.changed.event;
  private readonly tree: vscode.TreeView<MarkedNode>;
  /** What the user opened or closed. VS Code forgets that of a node that was gone for a stop, or for a restart. */
  private readonly expanded = new Map<string, boolean>();
  private roots: MarkedNode[] | undefined;
  private atLastStop: MarkedNode[] | undefined;
  private refreshes = 0;
  private wasDrawn = false;
  /** Words that narrow the view. The adapter applies Trace's, since it sends only a part of that. */
  filter = '';
  hasContent = false;

  constructor(readonly id: string) {
    this.tree = vscode.window.createTreeView(id, { treeDataProvider: this, showCollapseAll: true });
    this.tree.onDidChangeVisibility(() => this.revealPresent());
    this.tree.onDidExpandElement(({ element }) => this.expanded.set(element.id, true));
    this.tree.onDidCollapseElement(({ element }) => this.expanded.set(element.id, false));
  }

  async refresh(session: vscode.DebugSession): Promise<void> {
    const refresh = ++this.refreshes;
    const nodes = await session
      .customRequest('bringup/view', { view: this.id.slice('bringup.'.length), filter: this.filter })
      .then(
        (body: { nodes: ViewNode[] }) => body.nodes,
        (error: Error): ViewNode[] => [{ label: 'Not available', description: error.message }],
      );
    if (refresh === this.refreshes) this.show(markChanges(nodes, this.atLastStop));
  }

  narrow(filter: string): void {
    this.filter = filter;
    this.show(this.roots);
  }

  /** Changes are marked against what is shown now. */
  beginStop(): void {
    this.atLastStop = this.roots;
  }

  clear(): void {
    this.refreshes++;
    this.show((this.atLastStop = undefined));
  }

  /** A view that has once had something stays for the session, so that the others do not jump about. */
  setHasContent(hasContent: boolean): void {
    this.hasContent = hasContent;
    void vscode.commands.executeCommand('setContext', `${this.id}.hasContent`, hasContent);
  }

  getChildren(parent?: MarkedNode): MarkedNode[] | undefined {
    if (parent) return parent.children;
    // VS Code asks when it first shows a view, and has no row to scroll to until it has had the answer.
    if (!this.wasDrawn) setTimeout(() => this.revealPresent(), FIRST_DRAWING);
    this.wasDrawn = true;
    return this.shownRoots;
  }

  private get shownRoots(): MarkedNode[] | undefined {
    return this.id === TRACE ? this.roots : matching(this.roots ?? [], this.filter);
  }

  /** Only a root is ever revealed. */
  getParent(): undefined {}

  getTreeItem(item: MarkedNode): vscode.TreeItem {
    const { id, node, children, change, previous } = item;
    const goesThere = this.id === TRACE && node.event !== undefined;
    const { None, Expanded, Collapsed } = vscode.TreeItemCollapsibleState;
    // In a trace everything new is simply later.
    const mark = this.id === TRACE ? undefined : change && MARKS[change];
    const tooltip = [textOf(node), mark?.words, previous && `Was: ${previous}`].filter(Boolean).join('\n');
    return {
      id,
      label: node.label,
      description: node.description,
      tooltip,
      accessibilityInformation: { label: tooltip },
      iconPath: mark && new vscode.ThemeIcon(mark.icon, new vscode.ThemeColor(mark.color)),
      collapsibleState: children.length === 0 ? None : (this.expanded.get(id) ?? node.expanded) ? Expanded : Collapsed,
      contextValue: [
        'bringup',
        ...(['breakpoint', 'memory', 'source', 'event'] as const).filter((key) => node[key] !== undefined),
        ...(writtenBy(node) ? ['written'] : []),
      ].join(' '),
      command: goesThere
        ? { command: 'bringup.goToNodeEvent', title: 'Go to This Moment', arguments: [{ node }] }
        : undefined,
    };
  }

  dispose(): void {
    this.tree.dispose();
    this.changed.dispose();
  }

  private show(roots: MarkedNode[] | undefined): void {
    this.roots = roots;
    if (!roots) this.wasDrawn = false;
    if (roots?.length) this.setHasContent(true);
    // A view that has its tab to itself has no title to say this in.
    const says = this.shownRoots?.length ? 'Filter:' : 'Nothing passes the filter:';
    this.tree.message = roots && this.filter ? `${says} ${this.filter}` : undefined;
    this.changed.fire();
    this.revealPresent();
  }

  private revealPresent(): void {
    const present = this.tree.visible && this.roots?.find(({ node }) => node.id === 'now');
    // It fails if a later refresh has replaced the node, which then reveals its own.
    if (present) this.tree.reveal(present, { select: true }).then(undefined, () => {});
  }
}

/** Returns the function that lists the views which are there now. */
export function activateTreeViews(context: vscode.ExtensionContext): () => ViewEntry[] {
  const manifest = context.extension.packageJSON as { contributes: { views: Record<string, Contribution[]> } };
  const contributions = Object.values(manifest.contributes.views).flat();
  const views = contributions.map(({ id }) => new MachineView(id));
  let shown: vscode.DebugSession | undefined;

  const show = (session: vscode.DebugSession | undefined): void => {
    if (session !== shown) views.forEach((view) => view.clear());
    shown = session;
    if (session) views.forEach((view) => void view.refresh(session));
  };

  const listenTo = (session: vscode.DebugSession): Listener => {
    const forget = (): unknown => session === shown && show(undefined);
    return {
      asked: ({ command }) => command === 'restart' && forget(),
      heard: ({ event }) => event === 'stopped' && views.forEach((view) => view.beginStop()),
      changed: () => show(session),
      ended() {
        forget();
        if (!shown) views.forEach((view) => view.setHasContent(false));
      },
    };
  };

  const filterTrace = async (): Promise<void> => {
    const trace = views.find(({ id }) => id === TRACE)!;
    const prompt = 'Words that an entry must have. One that starts with "-" must be absent.';
    trace.filter =
      (await vscode.window.showInputBox({ prompt, value: trace.filter, placeHolder: 'BlockIo -Flush' })) ??
      trace.filter;
    if (shown) await trace.refresh(shown);
  };

  /** A button in a view's title is not told which view that is, so these share one filter. */
  const filterViews = async (): Promise<void> => {
    const others = views.filter(({ id }) => id !== TRACE);
    const prompt = 'Words that a row must have, in every view but Trace. Leave it empty to see all.';
    const filter = await vscode.window.showInputBox({ prompt, value: others[0].filter, placeHolder: 'BlockIo' });
    if (filter !== undefined) others.forEach((view) => view.narrow(filter));
  };

  context.subscriptions.push(
    ...views,
    vscode.commands.registerCommand('bringup.filterViews', filterViews),
    vscode.commands.registerCommand('bringup.filterTrace', filterTrace),
    listenToSessions(listenTo),
    vscode.debug.onDidChangeActiveDebugSession((session) => shown && session?.type === DEBUG_TYPE && show(session)),
  );
  return () =>
    contributions
      .filter(({ when }, index) => views[index].hasContent || !when.includes('.hasContent'))
      .map((each) => ({ ...each, summary: SUMMARIES[each.id] }));
}
