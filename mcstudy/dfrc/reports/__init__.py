"""The paper's tables and figures. Each report fits itself to whatever axes its result has."""
