export const HELP = `Usage:
  nestjs-feign types [options]
      Writes the return types of each @Typed class to a file beside that of the class.
      -p <tsconfig>     The project. Default: tsconfig.json
      --add <files>     First adds @Typed to the clients in these files
      --check           Writes nothing, and exits with 1 if a file is stale
      --watch           Keeps the files fresh

  nestjs-feign generate <description> --out <folder> [options]
      Writes a client, its types and its error classes.
      --name <name>     The client's name, and its block in application.yml. Default: the folder's name
      --tags <a,b>      Only the operations with these tags, and the types that they use
      --by-tag          A class for each tag, as parts of one client
      --names short     Drops what frameworks add to the names of operations
      --kinds <a,b>     Only these methods with a suffix, such as stream,upload; or none. Default: all
      --typed           Checks each response against its type, and gives a Date for each date-time
      --zod             Checks each reply with a zod schema
      --zod lenient     Also accepts null for an optional field, new enum values and union members, and anything for a bare object
      --auth all        Sends credentials with all operations but those that say security: []
      --int64 <type>    What an integer beyond 2^53 is in a reply: number (rounded; the default), string or bigint
      --preset spring   Gives the client the settings that a Spring service needs
      --check           Writes nothing, and exits with 1 if the files are stale

  nestjs-feign check <description> <compiled file>... [options]
      Reports where the clients that the files export do not fit the description.
      --client <name>   Only this client, by its name, contextId or class
      --ignore <method> Lists the findings of a method such as 'PetsClient#find', but does not count them
      --format <kind>   text (the default) or json

A description is a file or a URL: Swagger 2.0, or OpenAPI 3, as JSON or YAML.
      --overlay <file>  Mends the description with an OpenAPI Overlay
      --header <line>   Sends a header such as 'Authorization: Bearer abc' to the description's origin
      --allow-remote    Follows a $ref to another host

Exit codes: 0 success, perhaps with warnings; 1 stale files or drift; 2 a bad call, a bad description or a type that cannot be described.`;
