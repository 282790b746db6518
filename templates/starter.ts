/** The comment by which editors find the JSON Schema of a YAML file. */
const editorLine = (schemaPath: string): string => `# yaml-language-server: $schema=${schemaPath}`;

export function starterConfig(schemaPath: string): string {
  return `${editorLine(schemaPath)}
paths: [schemas]
out: generated

# "inline" copies the runtime into the output, so that Modelwright is needed only to build.
runtime: package

# true makes it a compile error to use a relationship that the query did not load.
strictLoading: false
`;
}

export function starterSchema(schemaPath: string): string {
  return `${editorLine(schemaPath)}
models:
  Author:
    columns:
      id: { type: int, primary: true, generated: increment }
      firstName: string
      lastName: string
    relationships:
      posts: { hasMany: Post, ordered: position, deleteOrphans: true }
    proxies:
      titles: { through: posts, attribute: title }
    hybrids:
      fullName: firstName + ' ' + lastName
    columnProperties:
      postCount: posts.length

  Post:
    columns:
      id: { type: int, primary: true, generated: increment }
      position: int
      title: string
      body: text?
      createdAt: { type: datetime, default: now }
    relationships:
      author: { belongsTo: Author, onDelete: cascade }
`;
}
