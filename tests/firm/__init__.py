"""A simulated firm, in which the real pipeline runs and is checked at every step.

A seed makes the firm, so a failure replays exactly. All of its data is generated.

    terms    what it sells, and on which terms it buys
    world    the true stock, orders and money, day by day. It imports nothing from the product
    books    the exports that the firm writes of that world
    buyer    what a person does about the orders
    mishaps  ways to spoil one week's exports
    checks   what must hold each week, and over the whole replay
    replay   runs the weeks
"""
