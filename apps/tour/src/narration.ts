let steps = 0;

export const step = (title: string): void => console.log(`\n${++steps}. ${title}`);
export const say = (text: string): void => console.log(`   ${text}`);
