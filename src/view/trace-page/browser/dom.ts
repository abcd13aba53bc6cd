// The little of the DOM that the page's script uses. TypeScript's own library would be visible to all of src/.

export interface PageEvent {
  key: string;
  shiftKey: boolean;
  ctrlKey: boolean;
  metaKey: boolean;
  altKey: boolean;
  button: number;
  pointerId: number;
  clientX: number;
  clientY: number;
  deltaY: number;
  preventDefault(): void;
}

interface Listened {
  addEventListener(type: string, listener: (event: PageEvent) => void, options?: { passive: boolean }): void;
}

interface Searched {
  /** The script asks only for what the page is known to have. */
  querySelector(selector: string): PageElement;
  querySelectorAll(selector: string): Iterable<PageElement>;
}

export interface PageElement extends Listened, Searched {
  textContent: string;
  hidden: boolean;
  value: string;
  selectedIndex: number;
  offsetTop: number;
  scrollTop: number;
  clientHeight: number;
  dataset: Record<string, string>;
  parentElement: PageElement;
  setAttribute(name: string, value: string): void;
  getBoundingClientRect(): { left: number; top: number; width: number; height: number };
  focus(options: { preventScroll: boolean }): void;
  scrollIntoView(options: { block: 'nearest' }): void;
  setPointerCapture(pointerId: number): void;
  append(...children: (PageElement | string)[]): void;
  replaceChildren(...children: PageElement[]): void;
  getContext(kind: '2d'): { font: string; measureText(text: string): { width: number } };
}

export interface PageWindow extends Listened {
  document: Searched & {
    title: string;
    body: PageElement;
    createElement(tag: string): PageElement;
    createElementNS(namespace: string, tag: string): PageElement;
  };
  location: { hash: string };
  ResizeObserver: new (listener: () => void) => { observe(element: PageElement): void };
  getComputedStyle(element: PageElement): { fontFamily: string; position: string };
  atob(base64: string): string;
  scrollTo(x: number, y: number): void;
}
