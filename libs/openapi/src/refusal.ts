/** The command cannot do what it was asked. Its message is all that the user needs. */
export class Refusal extends Error {}
