/** Typed events, delivered at once and in the order of subscription. */
export class Listeners<Events> {
  private readonly byName: { [Name in keyof Events]?: readonly ((event: Events[Name]) => void)[] } = {};

  /** Returns the function that ends the subscription. */
  on<Name extends keyof Events>(name: Name, listener: (event: Events[Name]) => void): () => void {
    this.byName[name] = [...(this.byName[name] ?? []), listener];
    return () => {
      this.byName[name] = this.byName[name]?.filter((other) => other !== listener);
    };
  }

  emit<Name extends keyof Events>(name: Name, event: Events[Name]): void {
    for (const listener of this.byName[name] ?? []) listener(event);
  }
}
