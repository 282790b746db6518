models:
  Person:
    columns:
      id: { type: int, primary: true, generated: increment }
      name: string
      email: string
      age: int
      score: float
      active: boolean

  Team:
    columns:
      id: { type: int, primary: true }
      name: string
    relationships:
      members: { hasMany: Member }

  Member:
    columns:
      id: { type: int, primary: true }
      name: string
      email: string
      age: int
      score: float
    relationships:
      team: { belongsTo: Team }
