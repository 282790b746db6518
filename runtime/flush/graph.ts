/** A directed graph over the numbers from zero, with nothing in it that recurses. */
export class Graph {
  readonly size: number;
  /** The edges of a node are a linked list through `#next`. */
  readonly #first: Int32Array;
  readonly #next: number[] = [];
  readonly #target: number[] = [];
  /** How many edges lead to each node. */
  readonly incoming: Int32Array;

  constructor(size: number) {
    this.size = size;
    this.#first = new Int32Array(size).fill(-1);
    this.incoming = new Int32Array(size);
  }

  addEdge(from: number, to: number): void {
    this.#next.push(this.#first[from]!);
    this.#first[from] = this.#target.push(to) - 1;
    this.incoming[to]!++;
  }

  /** Takes a node's edges off `incoming`, and reports each node that has none left. */
  retire(node: number, freed: (node: number) => void): void {
    for (let edge = this.#first[node]!; edge >= 0; edge = this.#next[edge]!) {
      if (--this.incoming[this.#target[edge]!]! === 0) freed(this.#target[edge]!);
    }
  }

  /** A number for each node, equal for nodes that lie on a common cycle: Tarjan's strongly connected components. */
  components(): Int32Array {
    const order = new Int32Array(this.size);
    const low = new Int32Array(this.size);
    const component = new Int32Array(this.size).fill(-1);
    const cursor = this.#first.slice();
    const open: number[] = [];
    let visited = 0;
    for (let start = 0; start < this.size; start++) {
      const path = order[start] === 0 ? [start] : [];
      while (path.length > 0) {
        const node = path.at(-1)!;
        if (order[node] === 0) {
          order[node] = low[node] = ++visited;
          open.push(node);
        }
        const edge = cursor[node]!;
        if (edge >= 0) {
          cursor[node] = this.#next[edge]!;
          const target = this.#target[edge]!;
          if (order[target] === 0) path.push(target);
          else if (component[target]! < 0) low[node] = Math.min(low[node]!, order[target]!);
          continue;
        }
        path.pop();
        if (low[node] === order[node]) while (component[node]! < 0) component[open.pop()!] = node;
        const parent = path.at(-1);
        if (parent !== undefined) low[parent] = Math.min(low[parent]!, low[node]!);
      }
    }
    return component;
  }
}
