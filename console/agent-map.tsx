import { Graph, layout } from '@dagrejs/dagre';
import { useMemo } from 'preact/hooks';
import type { AgentSummary } from '../src/client';
import { Neighbours } from './neighbours';
import { useService } from './service';

interface Link {
  from: string;
  to: string;
}

interface Point {
  x: number;
  y: number;
}

const NODE = { width: 116, height: 32 };
const MARGIN = 4;
const LONGEST_NAME = 16;
const MOST_NODES = 12;
const MOST_LINKS = 30;
/** A wider map would be shrunk until its names are too small. */
const WIDEST = { LR: 1200, TB: 480 };
const joins = (a: Link, b: Link) => a.from === b.from && a.to === b.to;
const reversed = ({ from, to }: Link) => ({ from: to, to: from });

const handoffsOf = (agents: AgentSummary[]) =>
  agents.flatMap(({ key, handoffs }) => handoffs.map((to) => ({ from: key, to })));

function extent(values: number[]): [start: number, length: number] {
  const start = Math.min(...values) - MARGIN;
  return [start, Math.max(...values) + MARGIN - start];
}

/** Two agents that hand to each other share one line. */
function arrange(keys: string[], links: Link[], rankdir: string) {
  const graph = new Graph().setGraph({
    rankdir,
    nodesep: 14,
    ranksep: 36,
    edgesep: 14,
  });
  // By number, since the library keeps nodes in a plain object.
  const id = (key: string) => String(keys.indexOf(key));
  const lines = links.filter(
    (link, index) =>
      !links.slice(0, index).some((other) => joins(link, other) || joins(reversed(link), other)),
  );
  for (const key of keys) graph.setNode(id(key), { ...NODE });
  for (const { from, to } of lines) graph.setEdge(id(from), id(to), {});
  layout(graph as Parameters<typeof layout>[0]);
  const nodes = keys.map((key) => ({ key, ...(graph.node(id(key)) as Point) }));
  const routes = lines.map((line) => ({
    ...line,
    isMutual: links.some((link) => joins(link, reversed(line))),
    ...(graph.edge(id(line.from), id(line.to)) as { points: Point[] }),
  }));
  // The library's own size leaves out a line that goes round the outside.
  const corners = [-1, 1].flatMap((side) =>
    nodes.map(({ x, y }) => ({ x: x + (side * NODE.width) / 2, y: y + (side * NODE.height) / 2 })),
  );
  const points = [...corners, ...routes.flatMap((route) => route.points)];
  const [[left, width], [top, height]] = [extent(points.map(({ x }) => x)), extent(points.map(({ y }) => y))];
  return { nodes, lines: routes, width, viewBox: `${left} ${top} ${width} ${height}` };
}

function curve(points: Point[]): string {
  const at = ({ x, y }: Point) => `${x} ${y}`;
  const bends = points.slice(1, -1).map((point, index, inner) => {
    const next = points[index + 2] ?? point;
    return `Q${at(point)} ${at(index === inner.length - 1 ? next : { x: (point.x + next.x) / 2, y: (point.y + next.y) / 2 })}`;
  });
  return `M${points.slice(0, 1).map(at).join()}${bends.join('')}`;
}

interface Props {
  direction: 'LR' | 'TB';
  active?: string;
  transfers: Link[];
}

/** Of a map that is too large to read, it draws the way that the conversation took, and lists one agent's handoffs. */
export function AgentMap(props: Props) {
  const { direction, active, transfers } = props;
  const { agents } = useService();
  const { map, isWhole } = useMemo(() => {
    const questions = agents.flatMap(({ key, asks = [] }) => asks.map((to) => ({ from: key, to })));
    const links = [...handoffsOf(agents.toReversed()), ...transfers, ...questions];
    const visited = transfers.flatMap(({ from, to }) => [from, to]);
    const keys = [...new Set([...agents.map(({ key }) => key), ...visited])];
    const isSmall =
      keys.length <= MOST_NODES && new Set(links.map(({ from, to }) => `${from} ${to}`)).size <= MOST_LINKS;
    const whole = isSmall ? arrange(keys, links, direction) : undefined;
    if (whole && whole.width <= WIDEST[direction]) return { map: whole, isWhole: true };
    return { map: arrange([...new Set(visited)], transfers, direction), isWhole: false };
  }, [agents, transfers.length]);

  const drawing = map.nodes.length > 0 && <Drawing {...props} map={map} />;
  if (isWhole) return drawing;
  const neighbours = <Neighbours key={active} first={active} />;
  if (!active) return neighbours;
  return (
    <>
      {drawing}
      <details>
        <summary>Who hands to whom</summary>
        {neighbours}
      </details>
    </>
  );
}

function Drawing({ map, active, transfers }: Props & { map: ReturnType<typeof arrange> }) {
  const { agents, nameOf } = useService();
  const moves = [...handoffsOf(agents), ...transfers];
  const visited = new Set(transfers.flatMap(({ from, to }) => [from, to]));
  const path = transfers.map(({ to }) => nameOf(to)).join(', ');
  return (
    <svg
      class="map"
      viewBox={map.viewBox}
      width={map.width}
      role="img"
      aria-label={`The agents and their handoffs. ${path && `So far it went to: ${path}.`}`}
    >
      {['plain', 'taken'].map((kind) => (
        <marker
          id={kind}
          class={kind}
          viewBox="0 0 8 8"
          refX="8"
          refY="4"
          markerWidth="8"
          markerHeight="8"
          markerUnits="userSpaceOnUse"
          orient="auto-start-reverse"
        >
          <path d="M0 0 8 4 0 8z" />
        </marker>
      ))}
      {map.lines.map((line) => {
        const kind = transfers.some((made) => joins(made, line) || joins(made, reversed(line)))
          ? 'taken'
          : 'plain';
        return (
          <path
            class={`line ${kind}`}
            stroke-dasharray={moves.some((move) => joins(move, line)) ? undefined : '4 3'}
            d={curve(line.points)}
            marker-end={`url(#${kind})`}
            marker-start={line.isMutual ? `url(#${kind})` : undefined}
          />
        );
      })}
      {map.nodes.map(({ key, x, y }) => (
        <g key={key} class={key === active ? 'node active' : visited.has(key) ? 'node visited' : 'node'}>
          <rect x={x - NODE.width / 2} y={y - NODE.height / 2} {...NODE} rx="8" />
          <text x={x} y={y}>
            {nameOf(key).length > LONGEST_NAME ? `${nameOf(key).slice(0, LONGEST_NAME - 1)}…` : nameOf(key)}
          </text>
        </g>
      ))}
    </svg>
  );
}
