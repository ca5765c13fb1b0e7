package policy

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/expr-lang/expr"
	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"
	"github.com/expr-lang/expr/vm"
)

// environment holds the variables of a rule's condition.
type environment struct {
	Group   string            `expr:"group"`
	Self    string            `expr:"self"`
	Members int               `expr:"members"`
	Hour    int               `expr:"hour"`
	Events  map[string]string `expr:"events"`

	Node        string   `expr:"node"`
	Via         string   `expr:"via"`
	Leader      string   `expr:"leader"`
	Names       []string `expr:"names"`
	Exterior    string   `expr:"exterior"`
	Direction   string   `expr:"direction"`
	Source      string   `expr:"source"`
	Destination string   `expr:"destination"`
	From        string   `expr:"from"`
	To          string   `expr:"to"`
	Event       string   `expr:"event"`
	Payload     string   `expr:"payload"`
	Sender      string   `expr:"sender"`
	Receiver    string   `expr:"receiver"`
}

var commonVariables = []string{"group", "self", "members", "hour", "events"}

// variablesOf has the hooks that rules can have, and their own variables.
var variablesOf = map[Hook][]string{
	Membership:   {"node", "via", "names"},
	Gateway:      {"node", "exterior"},
	Route:        {"direction", "source", "destination", "from", "to"},
	GroupFound:   {"exterior"},
	Welcome:      {"leader", "names"},
	Forward:      {"event", "payload", "sender", "receiver"},
	EventArrived: {"event", "payload", "sender", "receiver"},
	GroupLost:    {"leader"},
	ExteriorLost: {"exterior"},
	TimerFired:   {},
}

func environmentOf(r *Request) environment {
	return environment{
		Group: r.Group, Self: r.Self.String(), Members: r.Members, Hour: r.Now.UTC().Hour(), Events: r.Events,
		Node: r.Node.String(), Via: r.Via.String(), Leader: r.Leader.String(), Names: r.Names, Exterior: r.Exterior,
		Direction: string(r.Direction), Source: Text(r.Source), Destination: Text(r.Destination), From: r.From, To: r.To,
		Event: r.Event.Name, Payload: r.Event.Payload, Sender: r.Event.From.String(), Receiver: r.Event.To.String(),
	}
}

// condition is a rule's "when". A nil program always holds.
type condition struct {
	exact *vm.Program
	// These do without the source. If forSome fails, exact does for every source;
	// if forAll holds, exact does for every source.
	forSome, forAll *vm.Program
}

func compileCondition(hook Hook, text string) (c condition, err error) {
	if text == "" {
		return c, nil
	}
	tree, err := parser.Parse(text)
	if err == nil {
		err = inspect(tree.Node, hook)
	}
	if err == nil {
		c.exact, err = compile(text)
	}
	if err == nil && hook == Route {
		c.forSome, err = compile(withoutSource(tree.Node, true).String())
	}
	if err == nil && hook == Route {
		c.forAll, err = compile(withoutSource(tree.Node, false).String())
	}
	return c, plain(err)
}

func compile(text string) (*vm.Program, error) {
	return expr.Compile(text, expr.Env(environment{}), expr.AsBool(),
		expr.DisableBuiltin("now"), // it is not the simulator's clock
		expr.Function("within", within, new(func(string, string) bool)))
}

func run(program *vm.Program, env environment) (bool, error) {
	if program == nil {
		return true, nil
	}
	result, err := expr.Run(program, env)
	holds, isBool := result.(bool)
	if err == nil && !isBool {
		err = fmt.Errorf("the condition gives %v, not true or false", result)
	}
	return holds, plain(err)
}

// plain leaves out the lines on which expr draws the place of a mistake.
func plain(err error) error {
	if at, ok := errors.AsType[*file.Error](err); ok {
		return fmt.Errorf("%s, at column %d", at.Message, at.Column+1)
	}
	return err
}

// inspect finds what would never match: a variable that the hook does not set,
// and a constant that is no address.
func inspect(root ast.Node, hook Hook) (err error) {
	allowed := slices.Concat(variablesOf[hook], commonVariables)
	ast.Find(root, func(node ast.Node) bool {
		switch node := node.(type) {
		case *ast.IdentifierNode:
			for _, variables := range variablesOf {
				if slices.Contains(variables, node.Value) && !slices.Contains(allowed, node.Value) {
					err = fmt.Errorf("the hook %s has no %s; it has %s", hook, node.Value, strings.Join(allowed, ", "))
				}
			}
		case *ast.CallNode:
			if isVariable(node.Callee, "within") {
				err = errors.Join(err, eachConstant(node.Arguments, func(text string) error {
					_, err := parsePrefix(text)
					return err
				}))
			}
		case *ast.BinaryNode:
			err = errors.Join(err, checkComparison(node.Operator, node.Left, node.Right), checkComparison(node.Operator, node.Right, node.Left))
		}
		return false
	})
	return err
}

func checkComparison(operator string, variable, other ast.Node) error {
	constants := []ast.Node{other}
	if list, ok := other.(*ast.ArrayNode); ok && operator == "in" {
		constants = list.Nodes
	} else if operator != "==" && operator != "!=" {
		return nil
	}
	return eachConstant(constants, func(text string) error {
		if d := Direction(text); isVariable(variable, "direction") && d != Entry && d != Exit && d != Transit {
			return fmt.Errorf("%q is no direction; use %q, %q or %q", text, Entry, Exit, Transit)
		}
		if !isVariable(variable, "self", "node", "via", "leader", "source", "destination", "sender", "receiver") {
			return nil
		}
		p, err := parsePrefix(text)
		if err == nil && Text(p) != text {
			err = fmt.Errorf("%q would never be equal; write %q", text, Text(p))
		}
		return err
	})
}

func eachConstant(nodes []ast.Node, check func(string) error) (err error) {
	for _, node := range nodes {
		if constant, ok := node.(*ast.StringNode); ok && err == nil {
			err = check(constant.Value)
		}
	}
	return err
}

func isVariable(node ast.Node, names ...string) bool {
	identifier, ok := node.(*ast.IdentifierNode)
	return ok && slices.Contains(names, identifier.Value)
}

// withoutSource puts assumed in the place of each test that needs the source.
func withoutSource(node ast.Node, assumed bool) ast.Node {
	switch node := node.(type) {
	case *ast.BinaryNode:
		if slices.Contains([]string{"&&", "and", "||", "or"}, node.Operator) {
			return &ast.BinaryNode{Operator: node.Operator, Left: withoutSource(node.Left, assumed), Right: withoutSource(node.Right, assumed)}
		}
	case *ast.UnaryNode:
		if node.Operator == "!" || node.Operator == "not" {
			return &ast.UnaryNode{Operator: node.Operator, Node: withoutSource(node.Node, !assumed)}
		}
	}
	if ast.Find(node, func(n ast.Node) bool { return isVariable(n, "source", "$env") }) != nil {
		return &ast.BoolNode{Value: assumed}
	}
	return node
}

// within reports whether an address or a network lies wholly in a network.
func within(arguments ...any) (any, error) {
	inner, innerErr := parsePrefix(fmt.Sprint(arguments[0]))
	outer, outerErr := parsePrefix(fmt.Sprint(arguments[1]))
	return outer.Bits() <= inner.Bits() && outer.Overlaps(inner), errors.Join(innerErr, outerErr)
}

func parsePrefix(text string) (netip.Prefix, error) {
	if addr, err := netip.ParseAddr(text); err == nil {
		return netip.PrefixFrom(addr, addr.BitLen()), nil
	}
	p, err := netip.ParsePrefix(text)
	if err != nil {
		return p, fmt.Errorf(`%q is not an address or a network, such as "10.1.0.0/24"`, text)
	}
	return p.Masked(), nil
}
